import type { PeerSettings } from '../settings.js';

/** One transport connection, as the protocol drives it. No method calls its handler synchronously. */
export interface Link {
  /** Always takes the bytes, and never changes them. False asks to wait for `drained`. */
  write(bytes: Buffer): boolean;
  /** Sends what was written if it can, then closes. The handler hears nothing more. */
  close(): void;
}

/** What a host tells the protocol about one connection. */
export interface LinkHandler {
  /** Only for a connection that was dialled. */
  connected(): void;
  /**
   * The host may reuse `bytes` once this returns. With `more` it promises another call at once, so what the
   * bytes cause need not be saved and sent yet.
   */
  received(bytes: Buffer, more?: boolean): void;
  drained(): void;
  /** The dial failed or the connection was lost. `reason` is for the operator. */
  closed(reason: string): void;
}

export interface Network {
  dial(peer: PeerSettings, handler: LinkHandler): Link;
}

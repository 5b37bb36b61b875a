import type { PeerSettings } from '../settings.js';

/** A link is one transport connection, as the protocol uses it. No method of it calls its handler synchronously. */
export interface Link {
  /**
   * Accepts all the bytes, and never changes them. A result of false asks the caller to wait for `drained` before more.
   */
  write(bytes: Buffer): boolean;
  /** Sends what was written, as far as possible, and then closes the link. The handler is not called again. */
  close(): void;
}

/** The host reports the events of one connection to the protocol through this handler. */
export interface LinkHandler {
  /** Reports that a dial has succeeded. It is not called for an incoming connection. */
  connected(): void;
  /**
   * Delivers received bytes, which the host may reuse once the call returns. With `more`, the host promises another
   * call at once, so the effects of these bytes need not be saved and sent yet.
   */
  received(bytes: Buffer, more?: boolean): void;
  drained(): void;
  /** Reports that the dial failed or the connection was lost. `reason` is shown to the operator. */
  closed(reason: string): void;
}

export interface Network {
  dial(peer: PeerSettings, handler: LinkHandler): Link;
}

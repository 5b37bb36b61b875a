import type { Socket } from 'node:net';
import type { Link, LinkHandler } from '../../../../masc/session/transport.js';
import { causeOf } from '../../../../system/errors.js';

/** How long a closed link waits for the peer to take its last bytes. */
const LINGER_MS = 2000;
/** How long one peer's input may keep the other sockets and the timers waiting, checked after each piece. */
const TURN_MS = 20;
const PIECE = 1024;
const NOTHING = Buffer.alloc(0);

/** A TLS alert or handshake record. No MASC message starts so: its Length would be past 4096 (§7.1). */
export function looksLikeTls(bytes: Buffer): boolean {
  return (bytes[0] === 21 || bytes[0] === 22) && bytes[1] === 3;
}

/** Why a socket failed, without the codes and source lines of OpenSSL's messages. */
export function failureOf(error: unknown): string {
  const { reason, syscall } = error as { reason?: string; syscall?: string };
  return syscall === 'bind' ? `cannot use the local address: ${causeOf(error)}` : (reason ?? causeOf(error));
}

export interface Checks {
  /** Sees the first bytes, and returns a reason if the link must end without passing them on. */
  readonly screen?: (first: Buffer) => string | undefined;
  /** Added to the reason if the link is lost before its first byte. */
  readonly hint?: string;
}

const NO_CHECKS: Checks = {};

/** A socket as the protocol's Link. */
export class SocketLink implements Link {
  private handler: LinkHandler | undefined;
  private closed = false;

  constructor(
    private readonly socket: Socket,
    private checks: Checks = NO_CHECKS,
  ) {
    socket.setNoDelay(true);
    socket.on('connect', () => this.handler?.connected());
    socket.on('data', (bytes: Buffer) => this.received(bytes));
    socket.on('drain', () => this.handler?.drained());
    socket.on('error', (error) => this.lost(failureOf(error)));
    // Not left to 'close', which never comes while a peer that has hung up leaves our output unread.
    socket.on('end', () => this.lost('the peer closed the connection'));
  }

  attach(handler: LinkHandler): void {
    if (!this.closed) this.handler = handler;
  }

  write(bytes: Buffer): boolean {
    return this.socket.writable && this.socket.write(bytes);
  }

  close(): void {
    if (this.closed) return;
    const { socket } = this;
    this.closed = true;
    this.handler = undefined;
    if (socket.connecting || socket.destroyed) {
      socket.destroy();
      return;
    }
    // Input is still read, and dropped: unread bytes would cause a reset, which can lose our NOTIFICATION.
    socket.end();
    const linger = setTimeout(() => socket.destroy(), LINGER_MS);
    socket.once('close', () => clearTimeout(linger));
  }

  private received(bytes: Buffer): void {
    const refusal = this.checks.screen?.(bytes);
    this.checks = NO_CHECKS;
    if (refusal) this.lost(refusal);
    else if (bytes.length <= PIECE) this.handler?.received(bytes);
    else this.takeTurn(bytes);
  }

  /** Left alone, Node reads megabytes from a busy socket before it looks at another. */
  private takeTurn(bytes: Buffer): void {
    const { socket } = this;
    const until = performance.now() + TURN_MS;
    let at = 0;
    for (; at < bytes.length && performance.now() < until; at += PIECE)
      this.handler?.received(bytes.subarray(at, at + PIECE), true);
    this.handler?.received(NOTHING);
    socket.pause();
    if (at < bytes.length) socket.unshift(bytes.subarray(at));
    setImmediate(() => socket.resume());
  }

  private lost(reason: string): void {
    const { handler } = this;
    if (!handler) return;
    this.close();
    handler.closed(reason + (this.checks.hint ?? ''));
  }
}

import type { Socket } from 'node:net';
import type { Link, LinkHandler } from '../../../../masc/session/transport.js';
import { causeOf } from '../../../../system/errors.js';

/** How long a closed link waits for the peer to read the last bytes sent, before the socket is destroyed. */
const LINGER_MS = 2000;
/**
 * How long the handling of one peer's input may keep other sockets and timers waiting. The time is checked after every
 * `PIECE` bytes.
 */
const TURN_MS = 20;
const PIECE = 1024;
const NOTHING = Buffer.alloc(0);

/**
 * Whether the bytes begin a TLS alert or handshake record. No MASC message begins that way, because its Length would
 * exceed 4096 (§7.1).
 */
export function looksLikeTls(bytes: Buffer): boolean {
  return (bytes[0] === 21 || bytes[0] === 22) && bytes[1] === 3;
}

/** Describes why a socket failed, leaving out the codes and source lines that OpenSSL puts in its messages. */
export function failureOf(error: unknown): string {
  const { reason, syscall } = error as { reason?: string; syscall?: string };
  return syscall === 'bind' ? `cannot use the local address: ${causeOf(error)}` : (reason ?? causeOf(error));
}

export interface Checks {
  /**
   * Inspects the first bytes received. If it returns a reason, the link is closed and the protocol never gets those
   * bytes.
   */
  readonly screen?: (first: Buffer) => string | undefined;
  /** Text that is appended to the reason for closing, if the link is lost before any byte has arrived. */
  readonly hint?: string;
}

const NO_CHECKS: Checks = {};

/** Adapts a TCP or TLS socket to the `Link` interface that the MASC node uses. */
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
    // The loss of the connection is reported on 'end', because 'close' never comes while a peer that has hung up leaves
    // our output unread.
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
    // The socket goes on reading and discarding input. Closing it with unread bytes would send a TCP reset, which can
    // lose our NOTIFICATION.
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

  /**
   * Passes on input for at most `TURN_MS`, and then lets the event loop run. Without this limit, Node reads megabytes
   * from a busy socket before it looks at another.
   */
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

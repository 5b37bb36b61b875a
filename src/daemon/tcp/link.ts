import type { Socket } from 'node:net';
import type { Link, LinkHandler } from '../../masc/session/transport.js';
import { causeOf } from '../errors.js';

/** How long a closed link waits for the peer to take its last bytes. */
const LINGER_MS = 2000;

/** A socket as the protocol's Link. */
export class SocketLink implements Link {
  private handler: LinkHandler | undefined;
  private closed = false;

  constructor(private readonly socket: Socket) {
    socket.setNoDelay(true);
    socket.on('connect', () => this.handler?.connected());
    socket.on('data', (bytes: Buffer) => this.handler?.received(bytes));
    socket.on('drain', () => this.handler?.drained());
    socket.on('error', (error: NodeJS.ErrnoException) =>
      this.lost(
        error.syscall === 'bind' ? `cannot use the local address: ${causeOf(error)}` : causeOf(error),
      ),
    );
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

  private lost(reason: string): void {
    const { handler } = this;
    if (!handler) return;
    this.close();
    handler.closed(reason);
  }
}

import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import type { Seconds } from '../../../time/clock.js';

export interface SlowLink {
  /**
   * A peer that connects to this port, at the daemon's own address, reaches the daemon through the slow link.
   */
  readonly port: number;
  close(): void;
}

/**
 * Starts a TCP relay to `host` and `port` that delays the data in both directions by `delay` seconds. The
 * relay connects from the caller's address, so the daemon still recognises its peer.
 */
export async function openSlowLink(host: string, port: number, delay: Seconds): Promise<SlowLink> {
  const sockets = new Set<Socket>();
  const later = (action: () => void): void => void setTimeout(action, delay * 1000).unref();
  const forward = (from: Socket, to: Socket): void => {
    sockets.add(from);
    from.on('data', (bytes) => later(() => to.write(bytes)));
    from.on('error', () => from.destroy());
    from.on('close', () => {
      sockets.delete(from);
      later(() => to.end());
    });
  };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host, port, localAddress: near.remoteAddress, noDelay: true });
    forward(near, far);
    forward(far, near);
  });
  await once(server.listen(0, host), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    close(): void {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

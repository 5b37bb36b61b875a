import { createSocket, type Socket, type SocketOptions } from 'node:dgram';

/** For bursts while a transaction syncs. Linux cuts it down to net.core.rmem_max. */
const RECEIVE_BUFFER = 8 * 2 ** 20;

export type OnDatagram = (data: Buffer, host: string, port: number) => void;

/** The default would put every datagram through dns.lookup, and off until the next tick. */
export function literalLookup(family: 4 | 6): NonNullable<SocketOptions['lookup']> {
  return (address, _options, done) => done(null, address, family);
}

/** A bound UDP socket that takes literal addresses only. `isShared` lets other sockets bind the same group. */
export function bindUdp(
  host: string,
  port: number,
  onDatagram: OnDatagram,
  isShared = false,
): Promise<Socket> {
  const family = host.includes(':') ? 6 : 4;
  const lookup = literalLookup(family);
  const socket = createSocket({ type: `udp${family}`, ipv6Only: family === 6, reuseAddr: isShared, lookup });
  socket.on('message', (data, from) => {
    // Nothing can be sent back to port 0.
    if (from.port !== 0) onDatagram(data, from.address, from.port);
  });
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => {
      socket.close();
      reject(error);
    };
    socket.once('error', fail);
    socket.bind(port, host, () => {
      // A later error is one datagram lost, which UDP's users must bear anyway.
      socket.off('error', fail).on('error', () => {});
      try {
        socket.setRecvBufferSize(RECEIVE_BUFFER);
      } catch {
        // Other systems refuse a size over their limit, and keep their default.
      }
      resolve(socket);
    });
  });
}

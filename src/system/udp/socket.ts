import { createSocket, type Socket, type SocketOptions } from 'node:dgram';

/**
 * The receive buffer, in bytes, holds the requests that arrive while a transaction is written to disk. Linux caps it at
 * net.core.rmem_max.
 */
const RECEIVE_BUFFER = 8 * 2 ** 20;

export type OnDatagram = (data: Buffer, host: string, port: number) => void;

/**
 * Returns a lookup function that takes each address as it is. Node's default would pass every datagram's address
 * through dns.lookup, and delay the datagram until the next tick.
 */
export function literalLookup(family: 4 | 6): NonNullable<SocketOptions['lookup']> {
  return (address, _options, done) => done(null, address, family);
}

/**
 * Binds a UDP socket that sends to literal addresses only. `isShared` lets other sockets bind the same address and
 * port.
 */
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
    // A datagram from port 0 is dropped, because no answer can be sent to that port.
    if (from.port !== 0) onDatagram(data, from.address, from.port);
  });
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => {
      socket.close();
      reject(error);
    };
    socket.once('error', fail);
    socket.bind(port, host, () => {
      // Once the socket is bound, errors are ignored. Each means one lost datagram, which any user of UDP must expect.
      socket.off('error', fail).on('error', () => {});
      try {
        socket.setRecvBufferSize(RECEIVE_BUFFER);
      } catch {
        // Systems other than Linux refuse a buffer over their limit, and the socket then keeps its default size.
      }
      resolve(socket);
    });
  });
}

import { createSocket, type Socket } from 'node:dgram';
import { closeSync } from 'node:fs';
import { endianness } from 'node:os';
import { type Address, familyOf } from '../../address/address.js';
import { causeOf, StartError } from '../errors.js';
import { loadKoffi } from '../native.js';
import { literalLookup } from './socket.js';

// These constants have the values of Linux's socket headers.
const AF = { 4: 2, 6: 10 };
const SOCK_DGRAM = 2;
const SOCK_CLOEXEC = 0x80000;
const SOL_SOCKET = 1;
const SO_REUSEADDR = 2;
const SO_BINDTODEVICE = 25;

/**
 * `DeviceSockets` opens sockets that hear one group on one interface. That needs SO_BINDTODEVICE, which Node does not
 * offer.
 */
export interface DeviceSockets {
  /**
   * Returns the interface's index, or 0 if there is no such interface. An interface that is created again has a new
   * index.
   */
  indexOf(name: string): number;
  /**
   * Returns a socket that is bound to the group but has not joined it yet. Its datagrams leave by the named interface.
   */
  open(name: string, group: Address, port: number): Socket;
}

async function loadDeviceSockets(neededBy: string): Promise<DeviceSockets> {
  if (process.platform !== 'linux') throw new Error('it needs Linux');
  const koffi = await loadKoffi(neededBy);
  // Loading null gives the process's own symbols, so this works with any C library.
  const libc = koffi.load(null as unknown as string);
  const socket = libc.func('int socket(int domain, int type, int protocol)');
  const setsockopt = libc.func(
    'int setsockopt(int fd, int level, int name, const void *value, uint32_t size)',
  );
  const bind = libc.func('int bind(int fd, const void *address, uint32_t size)');
  const indexOf = libc.func('unsigned int if_nametoindex(const char *name)');
  const checked = (result: number): number => {
    if (result < 0) throw Object.assign(new Error('a socket call failed'), { errno: -koffi.errno() });
    return result;
  };
  return {
    indexOf: (name) => indexOf(name),
    open(name, group, port) {
      const family = familyOf(group);
      const fd = checked(socket(AF[family], SOCK_DGRAM | SOCK_CLOEXEC, 0));
      try {
        checked(setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, Int32Array.of(1), 4));
        checked(setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, Buffer.from(name), Buffer.byteLength(name)));
        const address = socketAddress(group, port);
        checked(bind(fd, address, address.length));
      } catch (error) {
        closeSync(fd);
        throw error;
      }
      // Socket errors are ignored, because each means only that one datagram was lost.
      return createSocket({ type: `udp${family}`, lookup: literalLookup(family) })
        .on('error', () => {})
        .bind({ fd });
    },
  };
}

/** Encodes an address and a port as a C sockaddr_in or sockaddr_in6. */
function socketAddress(address: Address, port: number): Buffer {
  const family = familyOf(address);
  const bytes = Buffer.alloc(family === 4 ? 16 : 28);
  bytes[`writeUInt16${endianness()}`](AF[family]);
  bytes.writeUInt16BE(port, 2);
  bytes.write(address.toString(16), family === 4 ? 4 : 8, 'hex');
  return bytes;
}

/** Loads the native calls. A failure is a StartError that names the config section which needs them. */
export function requireDeviceSockets(section: 'mzap' | 'sap'): Promise<DeviceSockets> {
  return loadDeviceSockets(section).catch((error) => {
    if (error instanceof StartError) throw error;
    throw new StartError(
      `${section.toUpperCase()} cannot bind sockets to interfaces: ${causeOf(error)}; remove ${section} to run without it`,
    );
  });
}

import { loadKoffi } from '../native.js';

/** One system call sends or receives up to this many datagrams. */
export const SLOTS = 64;
/**
 * The buffer has a slot of this many bytes for each datagram, which is enough for the largest. Pages that are never
 * written take no memory.
 */
const SLOT_SIZE = 65_536;

// These constants and byte offsets are those of Linux on a 64-bit, little-endian machine.
const AF_INET = 2;
const MSG_DONTWAIT = 0x40;
const MMSGHDR = { size: 64, name: 0, nameLength: 8, iov: 16, iovLength: 24, length: 56 };
const IOVEC = { size: 16, base: 0, length: 8 };
const SOCKADDR_IN = { size: 16, family: 0, port: 2, address: 4 };

type Call = (fd: number, headers: Buffer, count: number, flags: number, timeout?: null) => number;

/**
 * A vector is the array that recvmmsg(2) and sendmmsg(2) take. Each of its slots holds an IPv4 datagram and the remote
 * address.
 */
class Vector {
  private readonly headers = Buffer.alloc(SLOTS * MMSGHDR.size);
  private readonly iovecs = Buffer.alloc(SLOTS * IOVEC.size);
  private readonly names = Buffer.alloc(SLOTS * SOCKADDR_IN.size);
  private readonly bytes = Buffer.allocUnsafeSlow(SLOTS * SLOT_SIZE);

  constructor(
    private readonly call: Call,
    pointerTo: (buffer: Buffer) => bigint,
  ) {
    const { headers, iovecs, names, bytes } = this;
    for (let slot = 0; slot < SLOTS; slot++) {
      const [header, iovec, name] = [slot * MMSGHDR.size, slot * IOVEC.size, slot * SOCKADDR_IN.size];
      headers.writeBigUInt64LE(pointerTo(names) + BigInt(name), header + MMSGHDR.name);
      headers.writeUInt32LE(SOCKADDR_IN.size, header + MMSGHDR.nameLength);
      headers.writeBigUInt64LE(pointerTo(iovecs) + BigInt(iovec), header + MMSGHDR.iov);
      headers.writeUInt32LE(1, header + MMSGHDR.iovLength);
      iovecs.writeBigUInt64LE(pointerTo(bytes) + BigInt(slot * SLOT_SIZE), iovec + IOVEC.base);
      iovecs.writeUInt32LE(SLOT_SIZE, iovec + IOVEC.length);
      names.writeUInt16LE(AF_INET, name + SOCKADDR_IN.family);
    }
  }

  /**
   * Sends or receives up to `count` datagrams without waiting. Returns how many were transferred, which is 0 after any
   * error.
   */
  transfer(fd: number, count: number): number {
    return Math.max(0, this.call(fd, this.headers, count, MSG_DONTWAIT, null));
  }

  /** Returns the slot's datagram without copying it, so the next `transfer` overwrites the bytes. */
  data(slot: number): Buffer {
    const length = this.headers.readUInt32LE(slot * MMSGHDR.size + MMSGHDR.length);
    return this.bytes.subarray(slot * SLOT_SIZE, slot * SLOT_SIZE + length);
  }

  address(slot: number): number {
    return this.names.readUInt32BE(slot * SOCKADDR_IN.size + SOCKADDR_IN.address);
  }

  port(slot: number): number {
    return this.names.readUInt16BE(slot * SOCKADDR_IN.size + SOCKADDR_IN.port);
  }

  put(slot: number, data: Buffer, address: number, port: number): void {
    this.bytes.set(data, slot * SLOT_SIZE);
    this.iovecs.writeUInt32LE(data.length, slot * IOVEC.size + IOVEC.length);
    this.names.writeUInt32BE(address, slot * SOCKADDR_IN.size + SOCKADDR_IN.address);
    this.names.writeUInt16BE(port, slot * SOCKADDR_IN.size + SOCKADDR_IN.port);
  }
}

export interface Vectors {
  readonly incoming: Vector;
  readonly outgoing: Vector;
}

/**
 * Loads recvmmsg(2) and sendmmsg(2) through koffi, the package that calls C functions. It resolves with undefined
 * unless the machine runs Linux on x64 or arm64 and koffi loads.
 */
export async function loadVectors(): Promise<Vectors | undefined> {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) return undefined;
  try {
    const koffi = await loadKoffi('madcap');
    // Loading null gives the process's own symbols, so this works with any C library.
    const libc = koffi.load(null as unknown as string);
    const receive = libc.func(
      'int recvmmsg(int fd, void *headers, uint32_t count, int flags, void *timeout)',
    );
    const send = libc.func('int sendmmsg(int fd, void *headers, uint32_t count, int flags)');
    return {
      incoming: new Vector(receive, koffi.address),
      outgoing: new Vector((fd, headers, count, flags) => send(fd, headers, count, flags), koffi.address),
    };
  } catch {
    return undefined;
  }
}

// Node spends a system call and several objects on each datagram, and reads only 32 in a turn of its event loop, so few
// lease requests could share one write to disk. A busy IPv4 socket is therefore read and written in bursts of many
// datagrams, with recvmmsg(2) and sendmmsg(2). Node still owns the socket, and does all the work where those calls are
// not available.
import type { Socket } from 'node:dgram';
import { formatAddress } from '../../address/text.js';
import { loadVectors, SLOTS, type Vectors } from './mmsg.js';
import type { OnDatagram } from './socket.js';

/**
 * Bursts are turned on once a socket gets this many datagrams within a second. A quieter server does not load koffi
 * (the package that makes those system calls) for them, which saves memory.
 */
const BUSY = 100;
/**
 * All sockets together read bursts for at most this many milliseconds in one turn of the event loop, so that a flood
 * does not hold up the MASC sessions.
 */
const LONGEST_BURST = 10;

let vectors: Vectors | undefined;
let loading: Promise<boolean> | undefined;
let burstEnd: number | undefined;

/** Loads the system calls for bursts, and resolves with whether this machine has them. */
export function enableBursts(): Promise<boolean> {
  loading ??= loadVectors().then((loaded) => {
    vectors = loaded;
    return loaded !== undefined;
  });
  return loading;
}

/**
 * After each datagram that Node delivers, reads a burst of the datagrams that wait behind it. `onDatagram` must not
 * keep their data, because the next burst overwrites it.
 */
export function readInBursts(socket: Socket, onDatagram: OnDatagram): Socket {
  const descriptor = descriptorOf(socket);
  let [second, seen] = [0, 0];
  return socket.on('message', () => {
    if (!vectors) {
      const now = Math.floor(performance.now() / 1000);
      [second, seen] = [now, now === second ? seen + 1 : 1];
      if (seen === BUSY) void enableBursts();
      return;
    }
    const { incoming } = vectors;
    const fd = descriptor();
    const count = fd === undefined || !hasTimeLeft() ? 0 : incoming.transfer(fd, SLOTS);
    for (let slot = 0; slot < count; slot++) {
      const port = incoming.port(slot);
      // A datagram from port 0 is dropped, because no answer can be sent to that port.
      if (port !== 0) onDatagram(incoming.data(slot), formatAddress(incoming.address(slot)), port);
    }
  });
}

function hasTimeLeft(): boolean {
  if (burstEnd === undefined) {
    burstEnd = performance.now() + LONGEST_BURST;
    setImmediate(() => {
      burstEnd = undefined;
    });
  }
  return performance.now() < burstEnd;
}

/** An outbox gathers the datagrams that are sent on a socket during one callback, and sends them in one system call. */
export class Outbox {
  private readonly descriptor: () => number | undefined;
  private waiting: { data: Buffer; host: string; port: number }[] = [];

  constructor(private readonly socket: Socket) {
    this.descriptor = descriptorOf(socket);
  }

  send(data: Buffer, host: string, port: number): void {
    const count = this.waiting.push({ data, host, port });
    if (!vectors || count === SLOTS) this.flush();
    else if (count === 1) process.nextTick(() => this.flush());
  }

  close(): void {
    this.flush();
    this.socket.close();
  }

  private flush(): void {
    const { waiting } = this;
    if (waiting.length === 0) return;
    this.waiting = [];
    const fd = this.descriptor();
    let sent = 0;
    if (vectors && fd !== undefined) {
      const { outgoing } = vectors;
      waiting.forEach(({ data, host, port }, slot) => {
        outgoing.put(slot, data, quadValue(host), port);
      });
      sent = outgoing.transfer(fd, waiting.length);
    }
    // sendmmsg stops at the first datagram that fails, so Node sends the rest. Node waits if the buffer is full, and
    // drops only what cannot be sent.
    for (const { data, host, port } of waiting.slice(sent)) this.socket.send(data, port, host);
  }
}

/**
 * Returns a function that gives the file descriptor of an open IPv4 socket. Node has no public way to get it, so the
 * function gives undefined if Node's internals change. The descriptor is read anew each time, because the number of a
 * closed socket is soon reused for another file.
 */
function descriptorOf(socket: Socket): () => number | undefined {
  if (socket.address().family !== 'IPv4') return () => undefined;
  const state: { handle?: { fd?: number } | null } | undefined = Object.getOwnPropertySymbols(socket)
    .map((key) => Reflect.get(socket, key))
    .find((value) => value?.handle);
  return () => state?.handle?.fd;
}

/**
 * Converts a dotted IPv4 address to a number without checking it. The text comes from a socket and so is valid, and
 * checking is what makes `parseAddress` slow.
 */
function quadValue(host: string): number {
  let [value, octet] = [0, 0];
  for (let at = 0; at < host.length; at++) {
    if (host[at] === '.') {
      value = (value + octet) * 256;
      octet = 0;
    } else octet = 10 * octet + host.charCodeAt(at) - 48;
  }
  return value + octet;
}

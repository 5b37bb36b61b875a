// Node spends a system call and several objects on each datagram, and reads only 32 in a turn of its event loop, so
// that few requests share a sync. A busy IPv4 socket is therefore read and written many datagrams at a time.
// Node still owns the socket, and does all the work wherever that cannot be done.
import type { Socket } from 'node:dgram';
import { formatAddress } from '../../address/text.js';
import { loadVectors, SLOTS, type Vectors } from './mmsg.js';
import type { OnDatagram } from './socket.js';

/** So many datagrams within a second make a server busy. One that never is saves the memory that koffi takes. */
const BUSY = 100;
/** In milliseconds, for all sockets in one turn of the event loop, so that a flood does not hold up the sessions. */
const LONGEST_BURST = 10;

let vectors: Vectors | undefined;
let loading: Promise<boolean> | undefined;
let burstEnd: number | undefined;

/** Resolves with whether this machine can do it. */
export function enableBursts(): Promise<boolean> {
  loading ??= loadVectors().then((loaded) => {
    vectors = loaded;
    return loaded !== undefined;
  });
  return loading;
}

/** After each datagram that Node delivers, delivers some that wait behind it. `onDatagram` must not keep their data. */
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
      // Nothing can be sent back to port 0.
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

/** Gathers what is sent on a socket until the running callback ends. */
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
    // The kernel stops at the first that fails. Node waits if the buffer is full, and drops only what cannot be sent.
    for (const { data, host, port } of waiting.slice(sent)) this.socket.send(data, port, host);
  }
}

/**
 * The file descriptor of an open IPv4 socket. Node has no public way to it, so this gives undefined if its insides
 * change. It is read each time, because the number of a closed socket is soon another file's.
 */
function descriptorOf(socket: Socket): () => number | undefined {
  if (socket.address().family !== 'IPv4') return () => undefined;
  const state: { handle?: { fd?: number } | null } | undefined = Object.getOwnPropertySymbols(socket)
    .map((key) => Reflect.get(socket, key))
    .find((value) => value?.handle);
  return () => state?.handle?.fd;
}

/** A socket's own text for an IPv4 address needs no checking, which is most of the time that `parseAddress` takes. */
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

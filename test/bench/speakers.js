// Just enough MASC and BGP to open a session, send prefixes and count those that come back.
import { connect } from 'node:net';
import { peerAddress, SERVER } from './process.js';

/** 2^20 distinct /25s in no order. */
const scattered = (index) => ((Math.imul(index, 2654435761) >>> 0) % 2 ** 20) * 128;
export const domainOf = (peer) => 64512 + peer;

export const MASC = {
  port: 2587,
  header: 4,
  lengthAt: 0,
  keepalive: Buffer.from('00040400', 'hex'),
  /** A sibling at the top level. */
  open(peer, holdTime) {
    const open = Buffer.from('0014010001060000000000000000000000000000', 'hex');
    open.writeUInt16BE(holdTime, 6);
    open.writeUInt32BE(domainOf(peer), 8);
    open.writeUInt32BE(peer + 1, 12);
    return open;
  },
  /** A PREFIX_IN_USE to a message, each with its own origin and times. */
  updates(count) {
    const now = Math.floor(Date.now() / 1000);
    const bytes = Buffer.alloc(40 * count);
    for (let index = 0; index < count; index++) {
      const lifetime = 2_592_000 + (index % 1000);
      const origin = [100_000 + index, 0xc0000000 + index];
      const words = [
        0x280200,
        0x240000,
        0x60000,
        now - (index % 80_000),
        lifetime,
        lifetime,
        ...origin,
        0xe1000000 + scattered(index),
        0xffffff80,
      ];
      for (const [at, word] of words.entries()) bytes.writeUInt32BE(word, 40 * index + 4 * at);
    }
    return bytes;
  },
  prefixesIn: (_bytes, _at, length) => (length - 4) / 36,
};

const MARKER = 'ff'.repeat(16);

export const BGP = {
  port: 179,
  header: 19,
  lengthAt: 16,
  keepalive: Buffer.from(`${MARKER}001304`, 'hex'),
  /** With the capability for IPv4 unicast. */
  open(peer, holdTime) {
    const open = Buffer.from(`${MARKER}002501040000000000000000080206010400010001`, 'hex');
    open.writeUInt16BE(domainOf(peer), 20);
    open.writeUInt16BE(holdTime, 22);
    open.writeUInt32BE(peer + 1, 24);
    return open;
  },
  /** A route to a message: origin, AS path, next hop, and a community of its own. */
  updates(count) {
    const update = Buffer.from(
      `${MARKER}00350200000019400101004002040201fc004003040a010001c00804000000001900000000`,
      'hex',
    );
    const bytes = Buffer.alloc(update.length * count, update);
    for (let index = 0; index < count; index++) {
      bytes.writeUInt32BE(0x10000 + index, (index + 1) * update.length - 9);
      bytes.writeUInt32BE(0x20000000 + scattered(index), (index + 1) * update.length - 4);
    }
    return bytes;
  },
  prefixesIn: (bytes, at, length) => (length - 23 - bytes.readUInt16BE(at + 21)) / 5,
};

const [UPDATE, NOTIFICATION, KEEPALIVE] = [2, 3, 4];
const READ_BUFFER = Buffer.alloc(256 * 1024);

/** One peer of the daemon. It only finds where messages end, so that it costs both contenders little. */
export class Speaker {
  prefixes = 0;
  longestSilence = 0;
  isClosed = false;
  #heard;
  #rest;
  #goal = { count: Infinity };

  constructor(protocol, peer, holdTime = 240) {
    this.protocol = protocol;
    const onread = { buffer: READ_BUFFER, callback: (length) => this.#read(READ_BUFFER.subarray(0, length)) };
    this.socket = connect({
      host: SERVER,
      port: protocol.port,
      localAddress: peerAddress(peer),
      noDelay: true,
      onread,
    });
    this.socket.write(Buffer.concat([protocol.open(peer, holdTime), protocol.keepalive]));
    this.established = new Promise((resolve, reject) => {
      this.onKeepalive = resolve;
      this.socket.on('error', reject).on('close', () => {
        this.isClosed = true;
        for (const fail of [reject, this.#goal.reject])
          fail?.(new Error(`the session of peer ${peer} was closed`));
      });
    });
  }

  /** Resolves once so many prefixes have come. */
  hears(count) {
    return new Promise((resolve, reject) => {
      this.#goal = { count, resolve, reject };
    });
  }

  #read(chunk) {
    const { header, lengthAt, prefixesIn } = this.protocol;
    const now = performance.now() / 1000;
    this.longestSilence = Math.max(this.longestSilence, now - (this.#heard ?? now));
    this.#heard = now;
    let [bytes, at] = [chunk, 0];
    if (this.#rest) bytes = Buffer.concat([this.#rest, chunk]);
    while (at + header <= bytes.length) {
      const length = bytes.readUInt16BE(at + lengthAt);
      if (at + length > bytes.length) break;
      const type = bytes[at + lengthAt + 2];
      if (type === UPDATE) this.prefixes += prefixesIn(bytes, at, length);
      else if (type === KEEPALIVE) this.onKeepalive();
      else if (type === NOTIFICATION) this.socket.destroy();
      at += length;
    }
    this.#rest = at < bytes.length ? Buffer.from(bytes.subarray(at)) : undefined;
    if (this.prefixes >= this.#goal.count) this.#goal.resolve();
  }
}

export function siblings(count) {
  const peer = (index) => ({
    address: peerAddress(index),
    role: 'sibling',
    domain: domainOf(index),
    passive: true,
    'max-claims': 2_000_000,
  });
  return { pools: ['224.0.0.0/4'], peers: Array.from({ length: count }, (_, index) => peer(index)) };
}

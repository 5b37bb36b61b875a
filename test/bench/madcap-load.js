// A MADCAP client that keeps many exchanges in flight, and does nothing else.
import { randomFillSync } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { SERVER } from './process.js';

const PORT = 2535;
/** The server address of the Local Scope. */
const GROUP = '239.255.255.254';
const [DISCOVER, OFFER, REQUEST, ACK, RELEASE] = [1, 2, 3, 5, 7];
const IN_FLIGHT = 200;
const ID = { at: 12, length: 17 };

const option = (code, hex) =>
  code.toString(16).padStart(4, '0') + (hex.length / 2).toString(16).padStart(4, '0') + hex;
const template = (type, ...options) =>
  Buffer.from(`000${type}000100000000${option(3, '00'.repeat(ID.length))}${options.join('')}00000000`, 'hex');

export class MadcapLoad {
  #socket = createSocket({
    type: 'udp4',
    recvBufferSize: 4 << 20,
    lookup: (address, _family, done) => done(null, address, 4),
  });
  #xid = 0;

  async open(scopeHex) {
    this.scope = option(4, scopeHex);
    const listening = once(this.#socket, 'listening');
    this.#socket.bind(0, '10.0.0.2');
    await listening;
    this.#socket.setMulticastInterface('10.0.0.2');
    this.#socket.setMulticastLoopback(false);
    return this;
  }

  /** DISCOVER and REQUEST by multicast, OFFER and ACK back: `count` exchanges, each for a new random lease. */
  exchanges(count) {
    const steps = [template(DISCOVER, this.scope), template(REQUEST, this.scope, option(2, '00010a000001'))];
    return this.#run(newIds(count), steps, GROUP);
  }

  /** Returns the Lease Identifiers. */
  async fill(count, addressesEach) {
    const number = addressesEach.toString(16).padStart(4, '0');
    const ids = newIds(count);
    await this.#run(ids, [template(REQUEST, this.scope, option(7, number + number))], SERVER);
    return ids;
  }

  release(ids) {
    return this.#run(ids, [template(RELEASE)], SERVER);
  }

  close() {
    this.#socket.close();
  }

  /** Resolves with the exchanges completed per second. Any refusal, or an answer that never comes, rejects. */
  #run(ids, steps, to) {
    const socket = this.#socket;
    const firstXid = this.#xid;
    this.#xid += ids.length;
    let [started, done, lastSeen] = [0, 0, -1];
    const send = (step, index) => {
      const message = Buffer.from(steps[step]);
      message.writeUInt32BE(firstXid + index, 4);
      ids[index].copy(message, ID.at);
      socket.send(message, PORT, to);
    };
    return new Promise((resolve, reject) => {
      const began = performance.now();
      const end = (settle, value) => {
        clearInterval(watchdog);
        socket.removeAllListeners('message');
        settle(value);
      };
      const watchdog = setInterval(() => {
        if (done === lastSeen) end(reject, new Error(`${ids.length - done} exchanges were never answered`));
        lastSeen = done;
      }, 3000);
      socket.on('message', (answer) => {
        if (answer[1] === OFFER) send(1, answer.readUInt32BE(4) - firstXid);
        else if (answer[1] !== ACK) end(reject, new Error(`refused: ${answer.toString('hex')}`));
        else if (++done === ids.length) end(resolve, (1000 * done) / (performance.now() - began));
        else if (started < ids.length) send(0, started++);
      });
      while (started < Math.min(IN_FLIGHT, ids.length)) send(0, started++);
    });
  }
}

function newIds(count) {
  const bytes = randomFillSync(Buffer.alloc(count * ID.length));
  return Array.from({ length: count }, (_, index) =>
    bytes.subarray(index * ID.length, (index + 1) * ID.length).fill(0, 0, 1),
  );
}

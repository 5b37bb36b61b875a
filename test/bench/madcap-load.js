import { randomFillSync } from 'node:crypto';
import { Load } from './load.js';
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

export class MadcapLoad extends Load {
  open(scopeHex) {
    this.scope = option(4, scopeHex);
    return super.open(0);
  }

  /** DISCOVER and REQUEST by multicast, OFFER and ACK back: `count` exchanges, each for a new random lease. */
  exchanges(count, inFlight = IN_FLIGHT) {
    const steps = [template(DISCOVER, this.scope), template(REQUEST, this.scope, option(2, '00010a000001'))];
    return this.#run(newIds(count), steps, GROUP, inFlight);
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

  #run(ids, steps, host, inFlight = IN_FLIGHT) {
    const message = (step, index) => {
      const data = Buffer.from(steps[step]);
      data.set(ids[index], ID.at);
      return data;
    };
    return this.run({
      count: ids.length,
      inFlight,
      host,
      port: PORT,
      first: (index) => message(0, index),
      next(index, answer) {
        if (answer[1] === OFFER) return message(1, index);
        if (answer[1] !== ACK) throw new Error(`refused: ${answer.toString('hex')}`);
      },
    });
  }
}

function newIds(count) {
  const bytes = randomFillSync(Buffer.alloc(count * ID.length));
  return Array.from({ length: count }, (_, index) =>
    bytes.subarray(index * ID.length, (index + 1) * ID.length).fill(0, 0, 1),
  );
}

// Clients that take, renew and release leases over HTTP and MADCAP, and write each answer into the ledger.
import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { formatAddress, parseAddress } from '../../dist/address/text.js';
import { decode } from '../../dist/madcap/wire/decode.js';
import { encode } from '../../dist/madcap/wire/encode.js';
import { Type } from '../../dist/madcap/wire/message.js';

/** Of the static range, and of the MASC pool. */
const SCOPES = ['239.255.0.0', '239.192.0.0'];
const CLIENTS_EACH = 4;
/** Leases for each protocol. They fill much of the static range, so its addresses are soon used again. */
const POPULATION = 150;

/** Each call resolves with undefined if it is refused or unanswered. */
function httpClient(control) {
  const ask = (action, body) =>
    control.post(`lease/${action}`, body).then(
      (lease) => ({ ...lease, expires: Date.parse(lease.expires) / 1000 }),
      () => undefined,
    );
  return {
    request: (scope, count, time) => ask('request', { scope, count, time }),
    renew: (id, time) => ask('renew', { id, time }),
    release: (id) => ask('release', { id }),
    close() {},
  };
}

function madcapClient({ host, port }) {
  const waiting = new Map();
  let xid = 0;
  const socket = createSocket('udp4', (data) => {
    const answer = decode(data);
    waiting.get(answer.xid)?.(answer);
  }).bind(0, host);
  async function ask(type, id, options) {
    const [mine, sent] = [++xid, Math.floor(Date.now() / 1000)];
    socket.send(encode({ type, addrfamily: 1, xid: mine, leaseIdentifier: id, ...options }), port, host);
    const answer = await new Promise((resolve) => waiting.set(mine, resolve));
    waiting.delete(mine);
    if (answer?.type !== Type.ACK) return undefined;
    const addresses = answer.addressRanges?.flatMap(({ first, size }) =>
      Array.from({ length: size }, (_, index) => formatAddress(first + index)),
    );
    return { id, addresses, expires: sent + answer.leaseTime };
  }
  return {
    request: (scope, count, leaseTime) =>
      ask(Type.REQUEST, `00${randomBytes(16).toString('hex')}`, {
        multicastScope: parseAddress(scope),
        numberOfAddresses: { min: count, desired: count },
        leaseTime,
      }),
    renew: (id, leaseTime) => ask(Type.RENEW, id, { leaseTime }),
    release: (id) => ask(Type.RELEASE, id, {}),
    close() {
      socket.close();
      for (const resolve of waiting.values()) resolve();
    },
  };
}

export class Load {
  /** Acknowledged requests, by protocol. */
  answers = { http: 0, madcap: 0 };
  /** Longer with every request, so that a lost renewal shows. */
  #time = 3600;

  constructor(ledger, random, control, madcap) {
    Object.assign(this, { ledger, random, control, madcap });
  }

  /** Takes over `leases`. Returns the way to stop, which must be given the server's death to wait for. */
  start(leases) {
    const clients = { http: httpClient(this.control), madcap: madcapClient(this.madcap) };
    let isRunning = true;
    const idsOf = (protocol) =>
      leases.filter(({ client }) => (client ? 'madcap' : 'http') === protocol).map(({ id }) => id);
    const ids = { http: idsOf('http'), madcap: idsOf('madcap') };
    const work = async (protocol) => {
      while (isRunning) if (await this.#step(clients[protocol], ids[protocol])) this.answers[protocol]++;
    };
    const workers = Object.keys(clients).flatMap((protocol) =>
      Array.from({ length: CLIENTS_EACH }, () => work(protocol)),
    );
    return async (death) => {
      isRunning = false;
      // Answers that are already on their way still count.
      await Promise.allSettled([death]);
      for (const client of Object.values(clients)) client.close();
      await Promise.all([death, ...workers]);
    };
  }

  /** A lease is out of `ids` while a request about it is under way. */
  async #step(client, ids) {
    const { ledger, random } = this;
    const below = (limit) => Math.floor(random() * limit);
    const time = Math.floor(this.#time);
    this.#time += 0.25;
    if (below(2 * POPULATION) >= ids.length) {
      const lease = await client.request(SCOPES[below(2)], 1 + below(3), time);
      if (!lease) return false;
      ledger.granted(lease.id, lease.addresses, lease.expires);
      ids.push(lease.id);
      return true;
    }
    const [id] = ids.splice(below(ids.length), 1);
    if (below(4) === 0) {
      const lease = await client.renew(id, time);
      if (!lease) return false;
      ledger.renewed(id, lease.expires);
      ids.push(id);
      return true;
    }
    ledger.releasing(id);
    if (!(await client.release(id))) return false;
    ledger.released(id);
    return true;
  }
}

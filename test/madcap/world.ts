import { formatAddress, parseAddress } from '../../src/address/text.js';
import { MadcapClient } from '../../src/madcap/client/client.js';
import { Procedures } from '../../src/madcap/client/procedures.js';
import { MadcapServer } from '../../src/madcap/server/server.js';
import { DEFAULT_MADCAP } from '../../src/madcap/server/settings.js';
import { addressesIn } from '../../src/madcap/wire/blocks.js';
import { decode } from '../../src/madcap/wire/decode.js';
import { encode } from '../../src/madcap/wire/encode.js';
import { Type, typeName } from '../../src/madcap/wire/message.js';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';
import { seededRandom } from '../../src/time/random.js';
import { LeaseRig } from '../leases/rig.js';

export const ORG = parseAddress('239.192.0.0');
export const GROUP = { host: '239.255.255.254', port: 2535 };
export const CLIENT = '192.0.2.100';
export const settle = () => new Promise(setImmediate);
export const addressesOf = (message) => addressesIn(message.addressRanges).map(formatAddress);
export const errorOf = (message) => [message.type, message.error?.code, message.error?.extra.toString('hex')];
export const features = (lists) => ({ supported: [], requested: [], required: [], ...lists });

/** A server on a lease engine, in virtual time. */
export class Server {
  failures = [];
  refusals = [];
  xids = 0;

  static async open({ host = '192.0.2.1', time, madcap, allows = () => true, ...leases } = {}) {
    const self = new Server();
    const rig = await LeaseRig.open({ ranges: ['239.192.1.0/24'], lab: time && { time }, ...leases });
    const address = parseAddress(host);
    const settings = { ...DEFAULT_MADCAP, ...madcap };
    const server = new MadcapServer({
      clock: rig.clock,
      leases: rig.engine,
      settings: () => settings,
      scopes: () => rig.settings.scopes,
      isOwn: (other) => other === address,
      allows,
      refused: (...refusal) => self.refusals.push(refusal),
      failed: (error) => self.failures.push(error),
    });
    return Object.assign(self, { rig, server, address, to: { host, port: 2535 } });
  }

  /** Hands in a datagram; the list gains what is sent back. */
  deliver(data, { from = CLIENT, group } = {}, sent = []) {
    this.server.receive(data, from, 4000, {
      server: this.address,
      group: group && parseAddress(group),
      send: (reply) => sent.push(reply),
    });
    return sent;
  }

  /** A valid message of this type, but for `options`. */
  message(type, options) {
    const needs = {
      DISCOVER: { multicastScope: ORG },
      REQUEST: { multicastScope: ORG },
      GETINFO: { optionRequestList: [9] },
    };
    return encode({
      type: Type[type],
      addrfamily: 1,
      xid: ++this.xids,
      leaseIdentifier: '00aa',
      ...needs[type],
      ...options,
    });
  }

  async ask(type, options, how) {
    const sent = this.deliver(this.message(type, options), how);
    await settle();
    if (this.failures.length > 0) throw this.failures[0];
    return sent[0] && decode(sent[0]);
  }
}

/** A client and servers on one link. */
export class World {
  time = new VirtualTime();
  clock = this.time.clock();
  servers = [];
  /** The messages of the last procedure. */
  trace = [];
  sent = [];
  loses = () => false;
  client = new MadcapClient({
    clock: this.clock,
    random: seededRandom(1),
    send: (data, to) => {
      this.sent.push({ at: this.time.now, data });
      this.trace.push(`${typeName(data[1])} to ${to.host}`);
      for (const server of this.servers.filter((one) => to === GROUP || one.to.host === to.host)) {
        const push = (reply) => {
          if (this.loses(reply)) return;
          this.trace.push(`${typeName(reply[1])} from ${server.to.host}`);
          queueMicrotask(() => this.client.receive(reply, server.to));
        };
        server.deliver(data, { group: to === GROUP ? to.host : undefined }, { push });
      }
    },
  });

  async add(options) {
    const server = await Server.open({
      time: this.time,
      host: `192.0.2.${this.servers.length + 1}`,
      ...options,
    });
    this.servers.push(server);
    return server;
  }

  /** Runs time until the procedure ends. */
  async does(to, procedure, id = '00aa') {
    this.trace = [];
    const settings = { to, isMulticast: to === GROUP, family: 4, id, timeout: 60 };
    let isDone = false;
    const result = procedure(new Procedures(this.client, this.clock, settings)).finally(() => {
      isDone = true;
    });
    for (await settle(); !isDone; await settle()) this.time.run(0.25);
    return result;
  }
}

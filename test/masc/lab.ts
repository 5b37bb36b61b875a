import { formatPrefix } from '../../src/address/text.js';
import { parseConfig } from '../../src/config/load.js';
import { brokenInvariant } from '../../src/simulator/invariants/node-state.js';
import { VIRTUAL_EPOCH, VirtualTime } from '../../src/simulator/virtual-clock.js';
import { VirtualNetwork } from '../../src/simulator/virtual-network.js';
import { VirtualNode } from '../../src/simulator/virtual-node.js';
import { DAY, HOUR, MINUTE } from '../../src/time/duration.js';
import { seededRandom } from '../../src/time/random.js';

export { DAY, HOUR, MINUTE };
/** The default delay and waiting period, and a little more: the time in which one claim is won. */
export const ROUND = 48 * HOUR + 11 * MINUTE;
export const POOL = '239.192.0.0/14';

const OPPOSITE = { parent: 'child', child: 'parent', sibling: 'sibling', internal: 'internal' };

export const texts = (prefixes) => prefixes.map(formatPrefix);

/** Whole nodes in virtual time, with the default timers. Each is described by the keys of a config file. */
export class Lab {
  time = new VirtualTime();
  network = new VirtualNetwork(this.time);
  nodes = [];

  constructor(seed = 1, timers = {}) {
    this.random = seededRandom(seed);
    // Keepalives are tested with the sessions; weeks of them would only cost time here.
    this.timers = { 'hold-time': 0, 'connect-retry': '5m', ...timers };
  }

  /** In whole seconds, on an unskewed clock. */
  get now() {
    return Math.floor(VIRTUAL_EPOCH + this.time.now);
  }

  add(domain, keys = {}) {
    const node = new LabNode(
      this,
      `10.0.${this.nodes.length >> 7}.${(this.nodes.length & 127) + 1}`,
      domain,
      keys,
    );
    this.nodes.push(node);
    return node;
  }

  /** Reads as a sentence: `link(a, 'parent', b)` makes a the parent of b. `onA` adds to a's entry for b. */
  link(a, role, b, onA = {}, onB = {}) {
    a.config.peers.push({ address: b.address, role: OPPOSITE[role], domain: b.config.domain, ...onA });
    b.config.peers.push({ address: a.address, role, domain: a.config.domain, ...onB });
  }

  start() {
    for (const node of this.nodes) node.start();
    return this;
  }

  run(duration) {
    this.time.run(duration);
    this.checkInvariants();
  }

  until(predicate, limit = 30 * DAY) {
    if (!this.time.runUntil(predicate, limit)) throw new Error(`never happened: ${predicate}`);
    this.checkInvariants();
  }

  /** A flooded node is skipped, because walking its caches after every step would take most of a test's time. */
  checkInvariants() {
    for (const { masc, address } of this.nodes) {
      if (!masc || masc.context.spaces.size > 200) continue;
      const fault = brokenInvariant(masc.context);
      if (fault) throw new Error(`node ${address}: ${fault}`);
    }
  }

  cut(a, b) {
    this.network.cut(a.address, b.address);
  }

  heal(a, b) {
    this.network.heal(a.address, b.address);
  }

  /** The NOTIFICATIONs for errors that any node has sent. */
  get errors() {
    return this.nodes
      .flatMap((node) => node.saw('notification'))
      .filter((event) => event.direction === 'sent' && event.code !== 7)
      .map((event) => event.text);
  }
}

class LabNode {
  events = [];

  constructor(lab, address, domain, keys) {
    this.address = address;
    this.config = { domain, node: address, peers: [], ...keys, timers: { ...lab.timers, ...keys.timers } };
    this.machine = new VirtualNode(lab, address, undefined, (event) => {
      this.events.push({ ...event, at: lab.time.now });
      this.onEvent?.(event);
    });
  }

  get masc() {
    return this.machine.masc;
  }

  get settings() {
    return parseConfig(JSON.stringify(this.config), 'lab.yaml').masc;
  }

  start() {
    this.machine.settings = this.settings;
    this.machine.start();
  }

  crash(losesDisk = false) {
    this.machine.crash(losesDisk);
  }

  restart(changes = {}) {
    this.crash();
    Object.assign(this.config, changes);
    this.start();
  }

  get sets() {
    return this.masc.addressSets();
  }

  get managed() {
    return texts(this.sets.managed);
  }

  get local() {
    return texts(this.sets.local);
  }

  get active() {
    return texts(this.sets.managed.filter((holding) => !holding.deprecated));
  }

  /** Without renewals, of which there is nearly always one. */
  get pending() {
    return texts(this.sets.pending.filter((claim) => claim.kind !== 'renewal'));
  }

  saw(kind) {
    return this.events.filter((event) => event.kind === kind && !event.renewal);
  }
}

import { DEFAULT_SCOPES } from '../../src/address/scope.js';
import { formatAddress, parseRange } from '../../src/address/text.js';
import { detailsOf } from '../../src/leases/details.js';
import { LeaseEngine } from '../../src/leases/engine/engine.js';
import { mascSupplier } from '../../src/leases/engine/masc-supplier.js';
import { DEFAULT_LEASE_LIMITS, NO_OUTLOOK, WHOLE } from '../../src/leases/settings.js';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';

export const addressesOf = (lease) => lease.addresses.map(formatAddress);

/** A disk that outlives an engine, and can fail. */
export class MemoryStore {
  isShared = false;
  leases = new Map();
  freed = new Set();
  entries = [];
  transactions = 0;
  failure = undefined;
  isLoaded = false;

  async transact(_writes, decide) {
    const complete = !this.isLoaded;
    const update = {
      complete,
      leases: complete ? [...this.leases.values()] : [],
      ended: [],
      freed: complete ? [...this.freed] : [],
    };
    const writes = await decide(update);
    if (this.failure && writes.length > 0) throw new Error(this.failure);
    this.isLoaded = true;
    if (writes.length > 0) this.transactions++;
    for (const { before, after, audit } of writes) {
      if (audit) {
        const { id, name, addresses, details } = after ?? before;
        const formerName = audit.action === 'renamed' ? before.name : undefined;
        this.entries.push({ ...audit, id, name, formerName, addresses, details });
      }
      for (const address of (after ?? before).addresses) this.freed.delete(address);
      if (after) this.leases.set(after.id, after);
      else {
        this.leases.delete(before.id);
        for (const address of before.addresses) this.freed.add(address);
      }
    }
  }

  async history(key, limit) {
    const matches = (entry) => {
      if ('id' in key) return entry.id === key.id;
      if ('ids' in key) return key.ids.includes(entry.id);
      if ('fits' in key) return key.fits(entry);
      if ('address' in key) return entry.addresses.includes(key.address);
      return [entry.name, entry.formerName, ...detailsOf(entry).streams.map(({ name }) => name)].includes(
        key.name,
      );
    };
    return this.entries.filter(matches).slice(-limit);
  }

  async forget(time) {
    const lastEnd = new Map(
      this.entries.flatMap(({ id, action }, at) =>
        ['released', 'expired'].includes(action) ? [[id, at]] : [],
      ),
    );
    this.entries = this.entries.filter(
      (entry, at) => entry.time >= time || at > (lastEnd.get(entry.id) ?? -1),
    );
  }

  async close() {}
}

const NO_MASC = {
  space: () => ({ local: [], suspended: [], outlook: NO_OUTLOOK }),
  claimable() {},
  delay: () => 0,
  usageChanged() {},
  obstacle() {},
  uncertainty: () => 0,
};
const settle = () => new Promise(setImmediate);

/** A lease engine in virtual time, on given ranges or on a node of a MASC lab. */
export class LeaseRig {
  events = [];
  store = new MemoryStore();
  ids = 0;

  constructor({ ranges = [], lab, node, supplier, ...settings } = {}) {
    this.supplier = { ...NO_MASC, ...supplier };
    this.time = lab?.time ?? new VirtualTime();
    this.node = node;
    this.settings = {
      ...DEFAULT_LEASE_LIMITS,
      exclude: [],
      scopes: DEFAULT_SCOPES,
      share: WHOLE,
      ranges: ranges.map(parseRange),
      ...settings,
    };
  }

  static async open(options) {
    return new LeaseRig(options).start();
  }

  /** The engine goes down with its node, and hears nothing of that node's next run. */
  crash(losesDisk = false) {
    this.clock.halt();
    this.node.onEvent = undefined;
    this.node.crash(losesDisk);
    if (losesDisk) this.store = new MemoryStore();
  }

  /** Also a restart after a crash. */
  async start() {
    const { node } = this;
    this.clock?.halt();
    this.clock = this.time.clock();
    // The time is the node's, but the timers stop with this engine.
    const checked = node?.masc.clock;
    if (checked) this.clock.wall = () => checked.wall();
    this.store.isLoaded = false;
    this.engine = new LeaseEngine(this.settings, {
      clock: this.clock,
      store: this.store,
      supplier: node
        ? mascSupplier(
            node.masc,
            () => node.machine.settings,
            () => this.engine.usage,
          )
        : this.supplier,
      defer: queueMicrotask,
      emit: (event) => this.events.push(event),
    });
    if (node) node.onEvent = ({ kind }) => kind === 'space-changed' && this.engine.spaceChanged();
    await this.engine.start();
    return this;
  }

  get now() {
    return Math.floor(this.clock.wall());
  }

  /** Time passes in steps, between which promises settle. */
  async run(duration, steps = 20) {
    for (let step = 0; step < steps; step++) {
      this.time.run(duration / steps);
      await settle();
    }
  }

  request({ count, ...more } = {}) {
    const id = (++this.ids).toString(16).padStart(8, '0');
    return this.engine.request({ id, family: 4, count: count && { min: count, desired: count }, ...more });
  }

  async take(more) {
    return addressesOf(await this.request(more));
  }

  /** The texts of the standing problems, by kind. */
  get troubles() {
    return Object.fromEntries(this.engine.troubles().map(({ kind, text }) => [kind, text]));
  }

  saw(kind) {
    return this.events.filter((event) => event.kind === kind);
  }
}

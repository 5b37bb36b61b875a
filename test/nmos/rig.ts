import { parseAddress, parseRange } from '../../src/address/text.js';
import { Controller } from '../../src/nmos/controller.js';
import { NmosError } from '../../src/nmos/error.js';
import { gistOf, makeMove, previewMove } from '../../src/nmos/move.js';
import { SightingTable } from '../../src/sightings/table.js';
import { addressesOf, LeaseRig, MemoryStore } from '../leases/rig.js';

const uuid = (n) => `${n.toString(16).padStart(8, '0')}-0000-4000-8000-000000000000`;
const KEY = { senders: 'destination_ip', receivers: 'multicast_ip' };

/** A sender or receiver in memory. */
class Endpoint {
  writes = [];
  constraints;
  /** How long it takes to activate. */
  lag;
  /** Called before a PATCH is applied, and after. Either may throw. */
  before;
  after;

  constructor(
    readonly world,
    readonly role,
    readonly resource,
    groups,
    on,
    more,
    peer,
  ) {
    const transport_params = groups.map((group) => ({ [KEY[role]]: group, destination_port: 5004, ...more }));
    this.active = {
      master_enable: on,
      activation: { mode: null },
      transport_params,
      sender_id: peer,
    };
    this.staged = structuredClone(this.active);
  }

  get id() {
    return this.resource.id;
  }

  get groups() {
    return this.active.transport_params.map((leg) => leg[KEY[this.role]]);
  }

  stage(groups) {
    const [first] = this.staged.transport_params;
    this.staged.transport_params = groups.map((group) => ({ ...first, [KEY[this.role]]: group }));
  }

  /** As another controller. */
  set(groups, on = this.active.master_enable) {
    this.stage(groups);
    this.staged.master_enable = on;
    this.activate();
  }

  activate() {
    this.active = structuredClone(this.staged);
    this.world.announce(this);
  }

  patch(body) {
    this.before?.(body);
    this.writes.push(body);
    this.staged.master_enable = body.master_enable;
    this.staged.transport_params = body.transport_params;
    if (this.lag)
      this.world.time
        .clock()
        .timer(() => this.activate())
        .start(this.lag);
    else this.activate();
    const answer = structuredClone(this.staged);
    this.after?.();
    return answer;
  }
}

/** A registry and its devices, with any number of controllers, in virtual time. */
export class World {
  senders = new Map();
  devices = new Map();
  flows = new Map();
  receivers = new Map();
  status = [{ state: 'subscribed', complete: true }];
  endpoints = new Map();
  servers = [];
  /** If set, devices are reached through it, and not in memory. */
  connectionApis;
  count = 0;
  time = new LeaseRig().time;

  statuses() {
    return this.status;
  }

  /** `delay` is how long it takes to answer, and a `dead` one fails after that. */
  device(more = {}) {
    const id = uuid(++this.count);
    const device = { id, label: `device${this.count}`, connectionApis: [`http://${id}/v1.1`], ...more };
    this.devices.set(id, device);
    return device;
  }

  sender(
    label,
    groups = [null, null],
    { on = false, format, device = this.device(), source_ip, ...more } = {},
  ) {
    const id = uuid(++this.count);
    if (format) this.flows.set(id, { format });
    const resource = { id, label, deviceId: device.id, multicast: true, flowId: format && id, ...more };
    return this.add(new Endpoint(this, 'senders', resource, groups, on, { source_ip }));
  }

  receiver(label, groups, { sender, on = true, device = this.device(), source_ip } = {}) {
    // IS-04 names no sender for a receiver that is off.
    const subscription = { senderId: on ? sender?.id : undefined, active: on };
    const resource = { id: uuid(++this.count), label, deviceId: device.id, multicast: true, ...subscription };
    return this.add(new Endpoint(this, 'receivers', resource, groups, on, { source_ip }, sender?.id));
  }

  add(endpoint) {
    this.endpoints.set(endpoint.id, endpoint);
    this[endpoint.role].set(endpoint.id, endpoint.resource);
    this.announce(endpoint);
    return endpoint;
  }

  remove(endpoint) {
    this[endpoint.role].delete(endpoint.id);
    this.announce(endpoint);
  }

  announce({ id, role }) {
    for (const server of this.servers) queueMicrotask(() => server.tell([id], role));
  }

  get writes() {
    return [...this.endpoints.values()].flatMap(({ writes, resource }) => writes.map(() => resource.label));
  }

  async run(seconds) {
    for (let passed = 0; passed < seconds; passed += 0.5) {
      await new Promise(setImmediate);
      this.time.run(0.5);
    }
    await new Promise(setImmediate);
  }

  /** Starts a server, and gives it a moment. */
  async server(options = {}) {
    const server = new Server(this, options);
    this.servers.push(server);
    await server.start();
    return server;
  }
}

class Server {
  events = [];

  constructor(
    readonly world,
    { mode = 'assign', rules = [], foreign, store, ranges = ['239.20.0.0/16'], ...leases },
  ) {
    this.settings = { mode, ranges: rules.map((rule) => ({ ...rule, within: parseRange(rule.within) })) };
    this.foreign = foreign;
    this.leases = new LeaseRig({ ranges, lab: world, ...leases });
    if (store) this.leases.store = store;
  }

  /** Also a restart after a crash. */
  async start() {
    const { world, leases } = this;
    this.controller?.stop();
    await leases.start();
    const clock = world.time.clock();
    const answer = async ({ delay, dead }) => {
      if (delay) await new Promise((resolve) => clock.timer(resolve).start(delay));
      if (dead) throw new NmosError('device', 'it does not answer', undefined, true);
    };
    this.sightings = new SightingTable(leases.clock);
    this.controller = new Controller(this.settings, {
      clock: leases.clock,
      leases: leases.engine,
      sightings: this.sightings,
      directory: world,
      devices: world.connectionApis ?? {
        async get(device, path) {
          await answer(device);
          const [, id, name] = path.split('/');
          const { active, staged, groups, constraints = groups.map(() => ({})) } = world.endpoints.get(id);
          const json = {
            active,
            staged,
            constraints: constraints.map((destination_ip) => ({ destination_ip })),
          };
          return { json: structuredClone(json[name]), url: id };
        },
        patch: async (id, body) => world.endpoints.get(id).patch(body),
        manifest: async (url) => url,
        legsOf: (sdp) => sdp.split(' ').map((group) => ({ group: parseAddress(group), isEnabled: true })),
      },
      random: () => 0.5,
      domainOf: (address) => (this.foreign?.(address) ? '64512' : undefined),
      matching: (pattern, texts) => texts.filter((text) => new RegExp(pattern).test(text)),
      emit: (event) => this.events.push(event),
    });
    this.tell(world.senders.keys());
    await world.run(2);
  }

  tell(ids, kind = 'senders') {
    const none = new Set();
    this.controller?.changed({
      senders: none,
      devices: none,
      flows: none,
      receivers: none,
      [kind]: new Set(ids),
    });
  }

  view({ id }) {
    return this.controller.list().find((sender) => sender.id === id);
  }

  get states() {
    return Object.fromEntries(this.controller.list().map(({ label, state }) => [label, state]));
  }

  /** What is on its disk, by name. */
  get stored() {
    return Object.fromEntries(
      [...this.leases.store.leases.values()].map((lease) => [lease.name, addressesOf(lease)]),
    );
  }

  preview(text) {
    return previewMove(this.controller, text);
  }

  async move(text, preview) {
    const gist = gistOf(preview ?? (await this.preview(text)));
    return makeMove(this.controller, text, (move) => gistOf(move) === gist, 'root');
  }
}

/** Each server's connection to one database: transactions take turns, and each begins with the others' changes. */
export function sharedStores(count) {
  const leases = new Map();
  let lock = Promise.resolve();
  return Array.from({ length: count }, () => {
    const store = Object.assign(new MemoryStore(), { isShared: true, leases });
    const alone = store.transact.bind(store);
    store.transact = (writes, decide) => {
      const turn = lock.then(() => {
        store.isLoaded = false;
        return alone(writes, decide);
      });
      lock = turn.catch(() => {});
      return turn;
    };
    return store;
  });
}

export const fails = (status) => () => {
  throw new NmosError('device', `it answered ${status}`, status);
};

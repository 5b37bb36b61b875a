// A strict NMOS plant on loopback. README.md lists its options and quirks.
import { Authorization } from './auth.js';
import { Device } from './device.js';
import { error, listen } from './http.js';
import { Registry } from './registry.js';

class Plant {
  /** Holds every server but `forbidden`. */
  networks = ['127.0.0.1/32'];
  devices = [];
  requests = [];
  writes = [];
  offences = [];
  servers = [];
  #timers = new Set();

  constructor(options) {
    this.options = options;
    this.registry = new Registry(this, options.registry);
    this.auth = options.auth && new Authorization(this, options.auth);
  }

  async start() {
    const refuse = () => error(403, 'nobody should call this');
    this.unreachable = await listen(this, { label: 'unreachable', quirks: { dead: true } }, refuse);
    this.forbidden = await listen(this, { label: 'forbidden', quirks: {} }, refuse, '127.0.0.2');
    this.forbidden.server.on('connection', () => this.offences.push('called outside the networks'));
    await this.registry.start();
    await this.auth?.start();
    return this;
  }

  get senders() {
    return this.devices.flatMap((device) => device.senders);
  }

  async addDevice({ senders = 0, sender = {}, ...options } = {}) {
    const device = new Device(this, { label: `device${this.devices.length + 1}`, ...options });
    this.devices.push(device);
    await device.start();
    for (let made = 0; made < senders; made++) device.addSender(sender);
    return device;
  }

  later(milliseconds, action) {
    const timer = setTimeout(action, milliseconds);
    this.#timers.add(timer);
    return timer;
  }

  close() {
    for (const timer of this.#timers) clearTimeout(timer);
    this.registry.stop();
    for (const server of this.servers) server.close().closeAllConnections();
  }
}

export const startPlant = (options = {}) => new Plant(options).start();

/** Devices that differ in every way that must not keep a sender from its groups. */
export const AWKWARD_DEVICES = [
  {},
  { quirks: { anubis: true }, sender: { on: true } },
  { quirks: { emptyLeg: 'refuse', hrefSlash: false }, sender: { format: 'audio' } },
  { quirks: { emptyLeg: 'clear', noFileWhileOff: true }, sender: { format: 'data' } },
  { quirks: { slashRedirect: true, fileRedirect: true }, sender: { format: null } },
  { quirks: { control: 'unreachableFirst' }, sender: { groups: ['auto', 'auto'] } },
  { quirks: { control: 'forbiddenFirst' }, sender: { groups: ['', null] } },
  { versions: ['v1.0'], registeredAt: 'v1.2', sender: { transport: 'rtp' } },
  { quirks: { livesAt: 'v1.0' }, sender: { format: 'mux' } },
  { quirks: { failsAfterApplying: true } },
];

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ControlClient } from '../../dist/cli/client.js';
import { DaemonProcess } from '../../dist/cli/mascd/demo/daemon-process.js';
import { pickLoopback } from '../../dist/cli/mascd/demo/loopback.js';
import { seededRandom } from '../../dist/time/random.js';
import { Load } from './kill-load.js';
import { Tap } from './kill-tap.js';
import { Ledger } from './ledger.js';

const [VICTIM, SIBLING, TAP] = [1, 2, 3];
const domainOf = (host) => 64500 + host;

/** The waiting period outlasts a restart, so that pending claims have to survive one. */
const TIMERS = {
  'waiting-period': 3,
  'initiate-claim-delay': 1,
  'renew-interval': 10,
  'connect-retry': 1,
  'idle-hold': 1,
};

/** Two top-level daemons with a tap between them. One is kept busy, killed, restarted and audited. */
export class KillRig {
  ledger = new Ledger();
  kills = { starting: 0, busy: 0 };
  #folder = mkdtempSync(join(tmpdir(), 'mascd-kills-'));
  #processes = new Map();
  #exactClaims = 0;
  #onAnnouncement = () => {};
  /** How long the last start took, in milliseconds. */
  #startTime = 300;

  /** The seed fixes the moments of the kills, but not what the machine has done by then. */
  async open(seed) {
    this.random = seededRandom(seed);
    const { address, port } = await pickLoopback();
    const peer = (host) => ({ address: address(TAP), port, role: 'sibling', domain: domainOf(host) });
    const configure = (host, more) => {
      const config = {
        domain: domainOf(host),
        node: address(host),
        listen: `${address(host)}:${port}`,
        'state-dir': this.#path(host),
        'control-socket': this.#path(host, '.sock'),
        pools: ['239.192.0.0/14'],
        timers: TIMERS,
        ...more,
      };
      writeFileSync(this.#path(host, '.yaml'), JSON.stringify(config));
      return new ControlClient(config['control-socket']);
    };
    this.victim = configure(VICTIM, {
      peers: [peer(SIBLING)],
      leases: { ranges: ['239.255.1.0/24', '239.255.2.0/24'] },
      madcap: { listen: `${address(VICTIM)}:${port}`, allow: '127.0.0.0/8' },
    });
    this.sibling = configure(SIBLING, {
      peers: [{ ...peer(VICTIM), passive: true }],
      demand: [{ addresses: 1024, within: '239.192.0.0/15' }],
    });
    this.load = new Load(this.ledger, seededRandom(seed + 1), this.victim, { host: address(VICTIM), port });
    this.tap = new Tap({ host: address(SIBLING), port }, (claim) => {
      if (claim.domain !== domainOf(VICTIM)) return this.ledger.contested(claim.prefix);
      this.ledger.announced(claim);
      this.#onAnnouncement();
    });
    await this.tap.listen(address(TAP), port);
    await this.#start(SIBLING);
  }

  get stateDir() {
    return this.#path(VICTIM);
  }

  /** One kill: while starting, at any moment under load, or just as a claim or a win is announced. */
  round() {
    const [kind, moment] = [this.random(), this.random()];
    if (kind < 0.2) return this.killStarting(moment);
    if (kind < 0.8) return this.killBusy(() => sleep(moment * 1000));
    return this.killBusy(() => this.announcement(kind < 0.9 ? 'claims' : 'wins'));
  }

  /** Resolves the moment that one more of the ledger's `claims` or `wins` is on the wire. */
  announcement(what) {
    const before = this.ledger.counts[what];
    return new Promise((resolve, reject) => {
      setTimeout(() => reject(new Error(`no more ${what} came`)), 40_000).unref();
      this.#onAnnouncement = () => this.ledger.counts[what] > before && resolve();
    });
  }

  /** The first half of a start only loads code, so `moment`, from 0 to 1, falls in the second. */
  async killStarting(moment) {
    const victim = this.#spawn(VICTIM);
    await Promise.race([sleep((this.#startTime * (1 + moment)) / 2), victim.started]);
    await this.#kill();
    this.kills.starting++;
  }

  /** Starts the victim, audits it, and keeps it busy until `until` resolves. */
  async killBusy(until) {
    const leases = await this.restart();
    this.tap.open();
    const demand = this.#nextDemand();
    const claimed = this.victim.post('claim', demand).then(
      () => this.ledger.demanded(demand),
      () => {},
    );
    const stopLoad = this.load.start(leases);
    try {
      await until();
    } finally {
      await stopLoad(this.#kill());
    }
    await claimed;
    this.kills.busy++;
  }

  /** Starts the victim, and audits what it has from its disk alone. Returns its leases. */
  async restart() {
    const { ledger, victim } = this;
    const began = performance.now();
    await this.#start(VICTIM);
    this.#startTime = performance.now() - began;
    const own = (await victim.get('claims')).filter(({ domain }) => domain === domainOf(VICTIM));
    ledger.auditClaims(own, Date.now() / 1000);
    ledger.auditDemand((await victim.get('status')).demand);
    ledger.auditRival((await this.sibling.get('prefixes')).managed.map(({ prefix }) => prefix));
    const leases = await victim.get('leases');
    ledger.auditLeases(leases);
    return leases;
  }

  async close() {
    await Promise.all([...this.#processes.values()].map((daemon) => daemon.stop('SIGKILL')));
    this.tap?.close();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #nextDemand() {
    if (this.random() < 0.5 || this.#exactClaims === 256) return { size: 16, within: '239.192.0.0/15' };
    return { prefix: `239.194.${this.#exactClaims++}.0/28` };
  }

  #path(host, ending = '') {
    return join(this.#folder, `host${host}${ending}`);
  }

  #spawn(host) {
    const daemon = new DaemonProcess(this.#path(host, '.yaml'), () => {});
    this.#processes.set(host, daemon);
    return daemon;
  }

  async #start(host) {
    const daemon = this.#spawn(host);
    if (!(await daemon.started)) throw new Error(`no start: ${(await daemon.exited).errors}`);
  }

  async #kill() {
    const victim = this.#processes.get(VICTIM);
    if ((await victim.stop('SIGKILL')) !== null)
      throw new Error(`it ended by itself: ${(await victim.exited).errors}`);
    await this.tap.hold();
    // A session that breaks is followed by a back-off, which would leave most rounds without one.
    await this.sibling.post('peer', { peer: String(domainOf(VICTIM)), action: 'reset' });
  }
}

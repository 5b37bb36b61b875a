import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { EventBus } from '../../../src/daemon/host/events.js';
import { gribService } from '../../../src/daemon/services/grib/service.js';
import { VirtualTime } from '../../../src/simulator/virtual-clock.js';
import { openStateFile } from '../../../src/store/sqlite/state-file.js';
import { tempFolder } from '../../temp-folder.js';

/** The service with real programs and a real state file, around a node and a clock that the test moves. */
export class Bench {
  readonly folder = tempFolder();
  readonly state = openStateFile(this.folder, 64500);
  readonly frr = {
    vtySocket: this.folder,
    vtysh: fileURLToPath(new URL('fake-vtysh.sh', import.meta.url)),
    as: undefined,
    checkInterval: 30,
    timeout: 20,
  };
  readonly reports = [];
  readonly time = new VirtualTime();
  readonly clock = this.time.clock();
  managed = [];
  clashes = [];
  daemon;
  service;
  problems;

  constructor() {
    this.write('head', 'router bgp 64500');
    this.write('networks');
    onTestFinished(() => {
      this.service?.deactivate();
      this.state.close();
    });
  }

  async start(grib, ...prefixes) {
    this.service?.deactivate();
    const events = new EventBus();
    events.subscribe((event) => event.kind === 'report' && this.reports.push(event));
    const node = { addressSets: () => ({ managed: this.managed }), clashes: () => this.clashes };
    const config = { grib, masc: { domain: 64500 } };
    this.daemon = { config, node, events, clock: this.clock, state: this.state };
    this.service = await gribService.load()(this.daemon);
    this.problems = this.service.problems;
    this.service.activate();
    this.managed = prefixes.map(parsePrefix);
  }

  hold(...prefixes) {
    this.managed = prefixes.map(parsePrefix);
    this.daemon.events.emit({ kind: 'space-changed' });
  }

  async reload(grib) {
    const config = { ...this.daemon.config, grib };
    const summary = gribService.describe([], this.daemon.config, config);
    const change = await this.service.prepare(config);
    this.daemon.config = config;
    change.apply();
    return summary;
  }

  get json() {
    return JSON.parse(JSON.stringify(this.service.handlers['GET /v1/routes']()));
  }

  get target() {
    return this.json.targets[0];
  }

  /** Repeats `check` until it stops throwing, while `step` virtual seconds pass each time. */
  until(check, step = 0) {
    const attempt = () => {
      this.time.run(step);
      check();
    };
    return vi.waitFor(attempt, { timeout: 20_000, interval: 10 });
  }

  write(name, ...lines) {
    writeFileSync(join(this.folder, name), lines.map((line) => `${line}\n`).join(''));
  }

  lines(name) {
    const file = join(this.folder, name);
    return existsSync(file) ? readFileSync(file, 'utf8').split('\n').filter(Boolean) : [];
  }

  remove(...names) {
    for (const name of names) rmSync(join(this.folder, name));
  }
}

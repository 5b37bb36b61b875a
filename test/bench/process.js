import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';

export const SERVER = '10.0.0.1';
export const [CLIENT_LINK, SERVER_LINK] = ['client0', 'server0'];
export const peerAddress = (index) => `10.1.${Math.floor(index / 250)}.${(index % 250) + 1}`;
export const scriptOf = (name) => fileURLToPath(new URL(`../../bin/${name}.js`, import.meta.url));
/** Node reads that file as it starts, which is no part of what is measured. */
export const { NODE_EXTRA_CA_CERTS: _, ...ENVIRONMENT } = process.env;

/** A daemon in the server's namespace, with a folder of its own. */
export class Daemon {
  folder = mkdtempSync(join(tmpdir(), 'mascd-bench-'));
  output = '';

  path(name) {
    return join(this.folder, name);
  }

  async start(config, command, readiness, env = {}) {
    writeFileSync(this.path('config'), config);
    this.child = spawn('ip', ['netns', 'exec', process.env.BENCH_NAMESPACE, ...command], {
      env: { ...ENVIRONMENT, ...env },
    });
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream.on('data', (text) => {
        this.output += text;
      });
    }
    this.exited = once(this.child, 'close');
    process.once('exit', this.kill);
    while (!readiness.test(this.output)) {
      if (this.child.exitCode !== null) throw new Error(`${command[0]} did not start:\n${this.output}`);
      await sleep(20);
    }
    return this;
  }

  kill = () => this.child.kill('SIGKILL');

  /** Seconds on a processor, of all its threads. */
  get cpu() {
    const tasks = `/proc/${this.child.pid}/task`;
    return (
      readdirSync(tasks).reduce(
        (sum, task) => sum + Number.parseInt(readFileSync(`${tasks}/${task}/schedstat`, 'utf8'), 10),
        0,
      ) / 1e9
    );
  }

  /** In MiB: VmRSS is now, VmHWM the peak. */
  memory(field) {
    return (
      Number(readFileSync(`/proc/${this.child.pid}/status`, 'utf8').match(`${field}:\\s+(\\d+)`)[1]) / 1024
    );
  }

  async stop() {
    process.off('exit', this.kill);
    this.kill();
    await this.exited;
    rmSync(this.folder, { recursive: true });
  }
}

export function startMascd(keys) {
  const daemon = new Daemon();
  const config = {
    domain: 1,
    node: SERVER,
    listen: SERVER,
    'state-dir': 'state',
    'control-socket': './control',
    ...keys,
  };
  return daemon.start(
    stringify(config),
    [process.execPath, scriptOf('mascd'), '--config', daemon.path('config')],
    /"started"/,
  );
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Takes turns between the contenders, so that a busy moment hits all alike. Gives each one's medians. */
export async function medians(rounds, contenders) {
  const runs = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of Object.entries(contenders)) runs[name].push(await run());
  }
  const summary = (results) =>
    Object.fromEntries(
      Object.keys(results[0]).map((key) => [key, median(results.map((result) => result[key]))]),
    );
  return Object.fromEntries(Object.entries(runs).map(([name, results]) => [name, summary(results)]));
}

export function print(title, rows) {
  console.log(`\n${title}`);
  const rounded = (value) => (typeof value === 'number' ? Number(value.toPrecision(3)) : value);
  const tidy = (row) => Object.fromEntries(Object.entries(row).map(([key, value]) => [key, rounded(value)]));
  console.table(Object.fromEntries(Object.entries(rows).map(([name, row]) => [name, tidy(row)])));
}

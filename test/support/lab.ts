import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, vi } from 'vitest';
import { stringify } from 'yaml';
import { overlaps } from '../../src/address/prefix.js';
import { parsePrefix } from '../../src/address/text.js';
import { ControlClient } from '../../src/cli/client.js';
import { DaemonProcess, type LogLine } from '../../src/cli/mascd/demo/daemon-process.js';
import { type Loopback, pickLoopback } from '../../src/cli/mascd/demo/loopback.js';
import { checkAnswer, routeOfCommand } from '../api/check.js';
import { tempFolder } from '../temp-folder.js';

const TIMERS = { 'waiting-period': 2, 'initiate-claim-delay': 1, 'connect-retry': 1, 'idle-hold': 1 };

export const scriptOf = (command) => fileURLToPath(new URL(`../../bin/${command}.js`, import.meta.url));

/** Runs mascd or mascctl to its end. */
export function run(command, ...args) {
  return new Promise((resolve) => {
    execFile(process.execPath, [scriptOf(command), ...args], { timeout: 30_000 }, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr }),
    );
  });
}

/** Repeats `check` until it stops throwing. */
export const eventually = (check) => vi.waitFor(check, { timeout: 40_000, interval: 100 });

export const parsed = (holdings) => holdings.map(({ prefix }) => parsePrefix(prefix));
export const overlapping = (all) => all.filter((a) => all.some((b) => a !== b && overlaps(a, b)));

/** Real daemons with short timers, on loopback addresses of their own. They end with the test. */
export class Lab {
  readonly folder = tempFolder();

  private constructor(readonly loopback: Loopback) {}

  static async open() {
    return new Lab(await pickLoopback());
  }

  /** Host N has address N, and by default domain 64500 + N. It is not started yet. */
  daemon(host, config = {}) {
    const address = this.loopback.address(host);
    return new Daemon(join(this.folder, `host${host}`), {
      domain: 64500 + host,
      node: address,
      listen: `${address}:${this.loopback.port}`,
      ...config,
    });
  }

  /** An entry of `peers` for host N. */
  peer(host, role, more = {}) {
    return {
      address: this.loopback.address(host),
      port: this.loopback.port,
      role,
      domain: 64500 + host,
      ...more,
    };
  }
}

class Daemon {
  readonly file: string;
  readonly socket: string;
  /** Of all its runs. */
  readonly log: LogLine[] = [];
  /** The routes that have answered. */
  readonly asked = new Set<string>();
  private process?: DaemonProcess;

  constructor(
    readonly stateDir,
    config,
  ) {
    this.file = `${stateDir}.yaml`;
    this.socket = `${stateDir}.sock`;
    const timers = config.timers === 'default' ? {} : { ...TIMERS, ...config.timers };
    writeFileSync(
      this.file,
      stringify({ 'state-dir': stateDir, 'control-socket': this.socket, ...config, timers }),
    );
    onTestFinished(() => this.stop('SIGKILL'));
  }

  async start() {
    this.process = new DaemonProcess(this.file, (line) => this.log.push(line));
    if (!(await this.process.started)) throw new Error((await this.process.exited).errors);
    return this;
  }

  stop(signal = 'SIGTERM') {
    return this.process?.stop(signal);
  }

  /** Asks the control API, which is quicker than starting mascctl. */
  async get(resource, query) {
    return this.checked(`GET /v1/${resource}`, await new ControlClient(this.socket).get(resource, query));
  }

  async post(action, body) {
    return this.checked(`POST /v1/${action}`, await new ControlClient(this.socket).post(action, body));
  }

  private checked(route, answer) {
    this.asked.add(route);
    return checkAnswer(route, answer);
  }

  /** Waits until a set of `show prefixes` is these very prefixes. */
  holds(set, prefixes) {
    return eventually(async () =>
      expect((await this.get('prefixes'))[set].map(({ prefix }) => prefix)).toEqual(prefixes),
    );
  }

  /** The output of a mascctl command that must succeed. */
  async says(...args) {
    const { status, stdout, stderr } = await this.mascctl(...args);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    return stdout;
  }

  async json(...args) {
    const answer = JSON.parse(await this.says(...args, '--json'));
    const route = routeOfCommand(args);
    return route ? this.checked(route, answer) : answer;
  }

  mascctl(...args) {
    return run('mascctl', '--socket', this.socket, ...args);
  }
}

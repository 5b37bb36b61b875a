import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { stringify } from 'yaml';
import { ControlClient } from '../../src/cli/client.js';
import { DaemonProcess } from '../../src/cli/mascd/demo/daemon-process.js';
import { pickLoopback } from '../../src/cli/mascd/demo/loopback.js';
import { eventually } from '../support/lab.js';
import { Caller, domainOf, MockPeer } from './mock-peer.js';

/** Host 1 is the daemon, and host 5 its HTTP listener. */
export const [BYSTANDER, OFFENDER, STRANGER, HTTP] = [2, 3, 4, 5];
export const CEASE = { code: 7, subcode: 0, open: false };
const HOLD_TIME = 15;
const WITNESS = '239.1.0.0/24';

/**
 * A real daemon with two mock siblings: a bystander, whose session is up, and an offender with these settings. Unlike a Lab it
 * cleans up through the test's own context, so tests that use it can run at the same time.
 */
export async function stage({ onTestFinished, annotate }, offender = {}) {
  const { address, port } = await pickLoopback();
  const folder = mkdtempSync(join(tmpdir(), 'mascd-test-'));
  const [file, path] = ['mascd.yaml', 'mascd.sock'].map((name) => join(folder, name));
  const sibling = (host) => ({
    address: address(host),
    role: 'sibling',
    domain: domainOf(host),
    passive: true,
  });
  const config = {
    domain: domainOf(1),
    node: address(1),
    listen: `${address(1)}:${port}`,
    http: { listen: `${address(HTTP)}:${port}` },
    'state-dir': folder,
    'control-socket': path,
    pools: ['224.0.0.0/4'],
    timers: { 'waiting-period': 1, 'initiate-claim-delay': 1, 'hold-time': HOLD_TIME },
    peers: [sibling(BYSTANDER), { ...sibling(OFFENDER), ...offender }],
  };
  writeFileSync(file, stringify(config));

  const log = [];
  const callers = [];
  const daemon = new DaemonProcess(file, (line) => log.push(line));
  onTestFinished(async () => {
    for (const { socket } of callers) socket.destroy();
    await daemon.stop('SIGKILL');
    rmSync(folder, { recursive: true, force: true });
  });
  if (!(await daemon.started)) throw new Error((await daemon.exited).errors);

  const control = new ControlClient(path);
  const { pid } = await control.get('status');
  const mebibytes = (field) =>
    Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
  const keep = (caller) => callers[callers.push(caller) - 1];
  const call = (host) => keep(new MockPeer({ host: address(1), port, localAddress: address(host) }));
  const session = async (host) => {
    const peer = call(host);
    expect(await peer.open(host, HOLD_TIME)).toBe(true);
    return peer;
  };
  const bystander = await session(BYSTANDER);
  const atRest = mebibytes('VmRSS');
  const statusOf = async (host) =>
    (await control.get('peers')).find((peer) => peer.address === address(host));

  return {
    log,
    control,
    bystander,
    call,
    session,
    statusOf,
    metrics: `http://${address(HTTP)}:${port}/metrics`,
    callHttp: () => keep(new Caller({ host: address(HTTP), port })),
    callControl: () => keep(new Caller({ path })),
    descriptors: () => readdirSync(`/proc/${pid}/fd`).length,

    /** Waits until the offender is locked out, and says why it is. */
    async dismissal() {
      await eventually(async () => expect((await statusOf(OFFENDER)).state).toBe('idle'));
      return (await statusOf(OFFENDER)).lastError.text;
    },

    /** The bystander's first session still carries claims, and the daemon has stayed small and quiet. */
    async expectUnharmed({ growth = 100, lines = 120 } = {}) {
      await control.post('claim', { prefix: WITNESS });
      await eventually(() => expect(bystander.announced).toContain(WITNESS));
      expect(bystander).toMatchObject({ hasEnded: false, notifications: [] });
      const peak = mebibytes('VmHWM');
      const bytes = log.reduce((sum, line) => sum + JSON.stringify(line).length + 1, 0);
      await annotate(`${atRest.toFixed()} to ${peak.toFixed()} MiB; ${log.length} log lines, ${bytes} bytes`);
      expect(peak - atRest).toBeLessThan(growth);
      expect(log.length).toBeLessThan(lines);
    },
  };
}

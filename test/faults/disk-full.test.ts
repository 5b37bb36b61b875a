import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, openSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { ControlClient } from '../../src/cli/client.js';
import { runSql } from '../../src/store/sqlite/connection.js';
import { eventually, Lab, scriptOf } from '../support/lab.js';
import { requires } from '../support/needs.js';

/** A small tmpfs at `folder`, in a mount namespace that ends with the test. */
async function smallDisk(folder) {
  mkdirSync(folder);
  const script = 'mount -t tmpfs -o size=2m tmpfs "$0" && echo && read end';
  const holder = spawn('unshare', ['--mount', 'sh', '-c', script, folder]);
  onTestFinished(() => void holder.stdin.end());
  await once(holder.stdout, 'data');
  const pathOf = (name) => `/proc/${holder.pid}/root${folder}/${name}`;
  return {
    pathOf,
    read: (name) => readFileSync(pathOf(name)).toString('base64'),
    fill: () => expect(() => writeFileSync(pathOf('filler'), Buffer.alloc(3 << 20))).toThrow(/ENOSPC/),
    free: () => rmSync(pathOf('filler')),
    /** Resolves once mascd has started, or has ended with `errors`. */
    async start(file) {
      const command = [process.execPath, scriptOf('mascd'), '--config', file];
      const child = spawn('nsenter', ['--mount', '--target', String(holder.pid), ...command]);
      onTestFinished(() => void child.kill('SIGKILL'));
      const closed = once(child, 'close');
      const daemon = { log: [], errors: '', stop: (signal) => child.kill(signal) && closed };
      child.stderr.on('data', (text) => {
        daemon.errors += text;
      });
      await new Promise((resolve) => {
        closed.then(resolve);
        createInterface(child.stdout).on('line', (line) => {
          daemon.log.push(JSON.parse(line).event);
          if (daemon.log.includes('started')) resolve();
        });
      });
      return daemon;
    },
  };
}

test('on a full disk nothing is promised or lost, and freeing space is all that it takes', async (context) => {
  requires(context, 'root', 'unshare', 'nsenter', 'mount');
  const lab = await Lab.open();
  const shared = { pools: ['239.192.0.0/14'], timers: { 'waiting-period': 3 } };
  const { file, stateDir, socket } = lab.daemon(1, {
    ...shared,
    peers: [lab.peer(2, 'sibling')],
    leases: { ranges: ['239.10.0.0/24'] },
  });
  const control = new ControlClient(socket);
  const [disk, sibling] = await Promise.all([
    smallDisk(stateDir),
    lab.daemon(2, { ...shared, peers: [lab.peer(1, 'sibling', { passive: true })] }).start(),
  ]);
  const FULL = /^mascd: cannot open \S+: the disk is full; free some space.*\n$/;

  disk.fill();
  expect((await disk.start(file)).errors).toMatch(FULL);
  disk.free();
  const first = await disk.start(file);
  const lease = await control.post('lease/request', { name: 'kept' });
  await control.post('claim', { prefix: '239.192.8.0/24' });
  const heard = async () => (await sibling.get('claims')).map(({ type, prefix }) => `${type} ${prefix}`);
  await eventually(async () => expect(await heard()).toEqual(['NEW_CLAIM 239.192.8.0/24']));

  disk.fill();
  await expect(control.post('lease/request', {})).rejects.toThrow(/disk is full/);
  await expect(control.post('lease/release', { id: 'kept' })).rejects.toThrow(/disk is full/);
  // The waiting period passes, but the win cannot be saved.
  await eventually(() => expect(first.log).toContain('storage-failed'));
  await expect(control.post('claim', { size: 256 })).rejects.toThrow(/disk is full/);
  expect(await heard()).not.toContain('PREFIX_IN_USE 239.192.8.0/24');
  expect((await control.get('prefixes')).managed).toEqual([]);
  expect(await control.backup((bytes) => bytes.toArray())).not.toEqual([]);

  disk.free();
  await eventually(async () => expect(await heard()).toContain('PREFIX_IN_USE 239.192.8.0/24'));
  const later = await control.post('lease/request', { within: '239.10.0.0/24' });

  // Stopping cannot empty the log into the file, and starting again must not lose it.
  disk.fill();
  expect(await first.stop('SIGTERM')).toEqual([0, null]);
  disk.free();
  const second = await disk.start(file);
  expect(await control.get('leases')).toEqual([lease, later]);
  expect((await control.get('status')).demand).toEqual([{ prefix: '239.192.8.0/24', for: 'local' }]);

  await second.stop('SIGTERM');
  disk.fill();
  const before = disk.read('state.db');
  expect((await disk.start(file)).errors).toMatch(FULL);
  expect(disk.read('state.db')).toBe(before);
});

test('an upgrade that runs out of room leaves format 1 as it was, and is made once there is room', async (context) => {
  requires(context, 'root', 'unshare', 'nsenter', 'mount');
  const lab = await Lab.open();
  const { file, stateDir, socket } = lab.daemon(12, { leases: { ranges: ['239.10.0.0/24'] } });
  const disk = await smallDisk(stateDir);
  const old = join(lab.folder, 'old.db');
  const sample = readFileSync(new URL('../store/format-1.sql', import.meta.url), 'utf8');
  // Without the route, or the daemon would call this machine's FRR.
  runSql(old, `BEGIN; ${sample}; DELETE FROM frr_routes; COMMIT; PRAGMA journal_mode = WAL`);
  writeFileSync(disk.pathOf('state.db'), readFileSync(old));
  disk.fill();
  // Room for the log's index, and for one page of the migration.
  truncateSync(disk.pathOf('filler'), statSync(disk.pathOf('filler')).size - 40 * 1024);

  expect((await disk.start(file)).errors).toMatch(/the disk is full/);
  expect(disk.read('state.db')).toBe(readFileSync(old, 'base64'));
  disk.free();
  await disk.start(file);
  expect(await new ControlClient(socket).get('leases')).toContainEqual(
    expect.objectContaining({ name: 'caméra 1' }),
  );
});

test('a log file on a full disk does not end the daemon, and catches up', async (context) => {
  requires(context, 'root', 'unshare', 'mount');
  const lab = await Lab.open();
  const disk = await smallDisk(join(lab.folder, 'logs'));
  const daemon = lab.daemon(1, { leases: { ranges: ['239.10.0.0/24'] } });
  const stdio = ['ignore', openSync(disk.pathOf('log'), 'a'), 'inherit'];
  disk.fill();
  const child = spawn(process.execPath, [scriptOf('mascd'), '--config', daemon.file], { stdio });
  onTestFinished(() => void child.kill('SIGKILL'));
  await eventually(() => daemon.post('lease/request', { name: 'while full' }));
  disk.free();
  await daemon.post('lease/request', { name: 'afterwards' });
  await eventually(() =>
    expect(readFileSync(disk.pathOf('log'), 'utf8')).toMatch(/started.*while full.*afterwards/s),
  );
});

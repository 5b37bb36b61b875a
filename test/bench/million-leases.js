// It needs no namespace, so after a build it also runs alone: node test/bench/million-leases.js
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import { packDetails } from '../../dist/leases/details.js';
import { sqliteLeases } from '../../dist/store/sqlite/leases.js';
import { openStateFile } from '../../dist/store/sqlite/state-file.js';
import { Daemon, ENVIRONMENT, medians, print, scriptOf } from './process.js';

const [RANGE, FIRST] = ['234.16.0.0/12', 0xea100000];
const DAY = 86_400;

/** Each has a name, a label and a stream with a port. They were granted over an hour. */
export async function fill(folder, count) {
  mkdirSync(folder, { mode: 0o700 });
  const state = openStateFile(folder, 1);
  const store = sqliteLeases(state.database);
  const hourAgo = Math.floor(Date.now() / 1000) - 3600;
  const grant = (n) => {
    const [name, address, start] = [`camera-${n}`, FIRST + n, hourAgo + Math.floor((3600 * n) / count)];
    const labels = { studio: `studio-${n % 500}` };
    const streams = [{ name, address, port: 5000 + (n % 1000), labels }];
    const lease = { id: randomUUID().replaceAll('-', ''), name, addresses: [address], shared: false };
    const times = { start, expires: start + DAY, heldUntil: start + DAY };
    return {
      after: { ...lease, ...times, details: packDetails(lease, { labels, streams }) },
      audit: { time: start, action: 'granted', by: 'user root' },
    };
  };
  for (let from = 0; from < count; from += 2000)
    await store.transact(true, () => Array.from({ length: 2000 }, (_, n) => grant(from + n)));
  state.close();
}

async function filled(count) {
  const daemon = new Daemon();
  await fill(daemon.path('state'), count);
  const config = {
    domain: 1,
    node: '127.0.0.1',
    listen: '127.0.0.1',
    'state-dir': 'state',
    'control-socket': './control',
    leases: { ranges: [RANGE], 'max-leases': 2_000_000 },
  };
  writeFileSync(daemon.path('config'), stringify(config));
  return daemon;
}

/** Starts it, or ends it and starts it again, and gives the seconds until it is ready. */
async function start(daemon) {
  if (daemon.child) daemon.child.kill();
  else process.once('exit', daemon.kill);
  await daemon.exited;
  const began = performance.now();
  daemon.child = spawn(process.execPath, [scriptOf('mascd'), '--config', daemon.path('config')], {
    env: ENVIRONMENT,
  });
  daemon.exited = once(daemon.child, 'close');
  let output = '';
  for (const stream of [daemon.child.stdout, daemon.child.stderr])
    stream.on('data', (text) => {
      output += text;
    });
  while (!output.includes('"started"')) {
    if (daemon.child.exitCode !== null) throw new Error(`mascd did not start:\n${output}`);
    await sleep(20);
  }
  return (performance.now() - began) / 1000;
}

async function listing(daemon, count, ...options) {
  const began = performance.now();
  const words = [scriptOf('mascctl'), '--socket', daemon.path('control'), 'show', 'leases', ...options];
  // Nothing tells the peak of a process that has ended, so it says so itself.
  const tell = daemon.path('tell.cjs');
  const peak = JSON.stringify(daemon.path('peak'));
  writeFileSync(
    tell,
    `const fs = require('fs'); process.on('exit', () => fs.writeFileSync(${peak}, fs.readFileSync('/proc/self/status')))`,
  );
  const child = spawn(process.execPath, ['--require', tell, ...words], {
    env: ENVIRONMENT,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const closed = once(child, 'close');
  let bytes = 0;
  for await (const chunk of child.stdout) bytes += chunk.length;
  const [status] = await closed;
  if (status !== 0 || bytes < 30 * count)
    throw new Error(`mascctl printed ${bytes} bytes, and ended with ${status}`);
  return {
    seconds: (performance.now() - began) / 1000,
    'mascctl peak, MiB': Number(/VmHWM:\s+(\d+)/.exec(readFileSync(daemon.path('peak'), 'utf8'))[1]) / 1024,
    'mascd peak, MiB': daemon.memory('VmHWM'),
  };
}

async function firstPage(daemon, text, expected) {
  const began = performance.now();
  const request = get({ socketPath: daemon.path('control'), path: `/v1/leases?q=${text}&limit=50` });
  const body = await json((await once(request, 'response'))[0]);
  const ms = performance.now() - began;
  if (body.length !== expected)
    throw new Error(`the search for ${text} gave ${JSON.stringify(body).slice(0, 200)}`);
  return { ms };
}

export async function millionLeases() {
  const large = await filled(1_000_000);
  try {
    const starts = await medians(3, {
      mascd: async () => ({
        seconds: await start(large),
        'CPU, s': large.cpu,
        'resident, MiB': large.memory('VmRSS'),
        'peak, MiB': large.memory('VmHWM'),
      }),
    });
    print('Starting with a million leases, each with a label and a stream (medians of 3)', starts);
    print('Listing them', {
      'show leases': await listing(large, 1_000_000),
      'show leases --json': await listing(large, 1_000_000, '--json'),
    });
  } finally {
    await large.stop();
  }

  const small = await filled(100_000);
  try {
    await start(small);
    const searches = await medians(5, {
      'every name': () => firstPage(small, 'camera', 50),
      'the last name': () => firstPage(small, 'camera-99999', 1),
      'a label': () => firstPage(small, 'studio-499', 50),
      'part of an address': () => firstPage(small, '17.133.', 50),
      'key=value': () => firstPage(small, 'studio=studio-499', 50),
      'a prefix': () => firstPage(small, '234.17.133.0/24', 50),
      'a port': () => firstPage(small, ':5999', 50),
      nothing: () => firstPage(small, 'nowhere', 0),
    });
    print('The first page of a search among 100,000 leases (medians of 5)', searches);
  } finally {
    await small.stop();
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await millionLeases();

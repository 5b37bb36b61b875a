// It needs no namespace, so after a build it also runs alone: node test/bench/nmos.js
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import { ControlClient } from '../../dist/cli/client.js';
import { pickLoopback } from '../../dist/cli/mascd/demo/loopback.js';
import { AWKWARD_DEVICES, startPlant } from '../nmos/fake/plant.js';
import { Daemon, ENVIRONMENT, medians, print, scriptOf } from './process.js';

const SENDERS = 2000;
const PATIENCE_MS = 90_000;

/** From starting mascd until it shows every sender as leased, which it does once it has read the groups back. */
async function settle(daemon, plant) {
  const began = performance.now();
  // Not in the server's namespace, from which the plant's loopback cannot be reached.
  const words = [scriptOf('mascd'), '--config', daemon.path('config')];
  daemon.child = spawn(process.execPath, words, { env: ENVIRONMENT, stdio: ['ignore', 'pipe', 'inherit'] });
  daemon.exited = once(daemon.child, 'close');
  let output = '';
  daemon.child.stdout.on('data', (text) => {
    output += text;
  });
  const client = new ControlClient(daemon.path('control'));
  while (
    !output.includes('"started"') ||
    plant.writes.length < SENDERS ||
    (await client.get('senders', { state: 'leased' })).length < SENDERS
  ) {
    if (daemon.child.exitCode !== null || performance.now() > began + PATIENCE_MS)
      throw new Error(`mascd did not finish:\n${output.slice(-2000)}`);
    await sleep(200);
  }
  return (performance.now() - began) / 1000;
}

async function assign({ devices, delay, hanging = 0 }) {
  const plant = await startPlant();
  const daemon = new Daemon();
  try {
    for (let at = 0; at < devices; at++) {
      const kind = AWKWARD_DEVICES[at % AWKWARD_DEVICES.length];
      await plant.addDevice({ ...kind, quirks: { ...kind.quirks, delay }, senders: SENDERS / devices });
    }
    const { senders } = plant;
    for (let at = 0; at < hanging; at++) await plant.addDevice({ quirks: { fault: 'hang' }, senders: 50 });
    const loopback = await pickLoopback();
    const config = stringify({
      domain: 1,
      node: loopback.address(1),
      listen: `${loopback.address(1)}:${loopback.port}`,
      'state-dir': 'state',
      'control-socket': './control',
      leases: { ranges: ['239.20.0.0/16'] },
      nmos: { registries: [plant.registry.url], networks: plant.networks, mode: 'assign' },
    });
    writeFileSync(daemon.path('config'), config);
    process.once('exit', daemon.kill);
    const seconds = await settle(daemon, plant);
    const figures = { seconds, 'CPU, s': daemon.cpu, 'peak, MiB': daemon.memory('VmHWM') };
    daemon.child.kill();
    await daemon.exited;
    const restart = await settle(daemon, plant);
    const distinct = new Set(senders.flatMap(({ groups }) => groups)).size;
    if (distinct !== 2 * SENDERS || plant.writes.length !== SENDERS || plant.offences.length > 0)
      throw new Error(`${distinct} groups after ${plant.writes.length} writes\n${plant.offences.join('\n')}`);
    return { ...figures, 'restart, s': restart };
  } finally {
    plant.close();
    if (daemon.child) await daemon.stop();
  }
}

export async function nmos() {
  const results = await medians(3, {
    '40 devices': () => assign({ devices: 40 }),
    'each answer after 50 ms, and 5 more that hang': () => assign({ devices: 40, delay: 50, hanging: 5 }),
  });
  print('Giving 2,000 two-leg NMOS senders their groups (medians of 3)', results);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await nmos();

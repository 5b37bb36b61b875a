import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { ENVIRONMENT, medians, print, SERVER, scriptOf, startMascd } from './process.js';
import { MASC, Speaker, siblings } from './speakers.js';

const IDLE = 10;

/** A node with two sessions, a pending claim and a MADCAP server; and how long mascctl takes to ask it. */
export async function footprint() {
  const daemon = await startMascd({
    ...siblings(2),
    demand: [{ addresses: 256 }],
    madcap: { listen: SERVER },
  });
  await Promise.all([0, 1].map((peer) => new Speaker(MASC, peer).established));
  await sleep(IDLE * 1000);
  const { cpu } = daemon;
  await sleep(IDLE * 1000);
  print('Idle', {
    mascd: {
      'resident, MiB': daemon.memory('VmRSS'),
      'peak, MiB': daemon.memory('VmHWM'),
      'CPU, %': (100 * (daemon.cpu - cpu)) / IDLE,
    },
  });

  const timed =
    (...words) =>
    () => {
      const began = performance.now();
      execFileSync(process.execPath, words, { env: ENVIRONMENT });
      return { ms: performance.now() - began };
    };
  const status = (option, name) => timed(scriptOf('mascctl'), option, daemon.path(name), 'show', 'status');
  const times = await medians(21, {
    'node -e 0': timed('-e', '0'),
    'mascctl --socket': status('--socket', 'control'),
    'mascctl --config': status('--config', 'config'),
  });
  for (const time of Object.values(times)) time.ratio = time.ms / times['node -e 0'].ms;
  print('show status (medians of 21)', times);
  await daemon.stop();
}

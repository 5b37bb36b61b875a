// Importing and exporting a large plan, and for how long that keeps the daemon from answering.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { ENVIRONMENT, print, scriptOf, startMascd } from './process.js';

const ROWS = 100_000;

async function longestWait(daemon, isOver) {
  let longest = 0;
  while (!isOver()) {
    const began = performance.now();
    const [response] = await once(
      get({ socketPath: daemon.path('control'), path: '/v1/whoami' }),
      'response',
    );
    await once(response.resume(), 'end');
    longest = Math.max(longest, performance.now() - began);
    await sleep(5);
  }
  return longest;
}

async function measure(daemon, command, file, counted) {
  const words = [
    scriptOf('mascctl'),
    '--json',
    '--socket',
    daemon.path('control'),
    command,
    daemon.path(file),
  ];
  const began = performance.now();
  let seconds;
  const [{ stdout }, wait] = await Promise.all([
    promisify(execFile)(process.execPath, words, { env: ENVIRONMENT }).finally(() => {
      seconds = (performance.now() - began) / 1000;
    }),
    longestWait(daemon, () => seconds !== undefined),
  ]);
  if (JSON.parse(stdout)[counted] !== ROWS) throw new Error(`mascctl ${command} said ${stdout}`);
  return { seconds, 'longest wait, ms': wait, 'peak so far, MiB': daemon.memory('VmHWM') };
}

export async function plans() {
  const daemon = await startMascd({ leases: { ranges: ['239.16.0.0/12'] } });
  try {
    const row = (_, n) =>
      `camera-${n},239.${16 + (n >> 16)}.${(n >> 8) & 255}.${n & 255},5004,studio-${n % 500}`;
    writeFileSync(
      daemon.path('plan.csv'),
      ['Name,Group,Port,Room', ...Array.from({ length: ROWS }, row)].join('\n'),
    );
    print(`A plan of ${ROWS} rows (one run)`, {
      import: await measure(daemon, 'import', 'plan.csv', 'added'),
      'import again': await measure(daemon, 'import', 'plan.csv', 'unchanged'),
      'export as CSV': await measure(daemon, 'export', 'out.csv', 'streams'),
      'export as xlsx': await measure(daemon, 'export', 'out.xlsx', 'streams'),
    });
  } finally {
    await daemon.stop();
  }
}

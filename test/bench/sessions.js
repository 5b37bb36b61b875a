import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { print, scriptOf, startMascd } from './process.js';
import { MASC, Speaker, siblings } from './speakers.js';

const SESSIONS = 1000;
const PREFIXES = 100_000;
const HOLD_TIME = 3;

async function listClaims(daemon) {
  const mascctl = spawn(
    process.execPath,
    [scriptOf('mascctl'), '--socket', daemon.path('control'), 'show', 'claims'],
    { stdio: ['ignore', 'pipe', 'inherit'] },
  );
  let lines = 0;
  mascctl.stdout.on('data', (text) => {
    for (let at = text.indexOf(10); at >= 0; at = text.indexOf(10, at + 1)) lines++;
  });
  await once(mascctl, 'close');
  return lines - 1;
}

/** Every prefix goes to all 999 other sessions. */
export async function sessions() {
  const updates = MASC.updates(PREFIXES);
  const daemon = await startMascd(siblings(SESSIONS));
  const speakers = [];
  const keepalives = setInterval(() => {
    for (const { socket } of speakers) if (socket.writable) socket.write(MASC.keepalive);
  }, 1000);
  while (speakers.length < SESSIONS) {
    const batch = Array.from(
      { length: 50 },
      (_, index) => new Speaker(MASC, speakers.length + index, HOLD_TIME),
    );
    speakers.push(...batch);
    await Promise.all(batch.map((speaker) => speaker.established));
  }
  await sleep(2000);
  const began = performance.now();
  speakers[0].socket.write(updates);
  await Promise.allSettled(speakers.slice(1).map((speaker) => speaker.hears(PREFIXES)));
  const flooded = performance.now();
  const listed = await listClaims(daemon);
  const result = {
    'flood, s': (flooded - began) / 1000,
    'show claims, s': (performance.now() - flooded) / 1000,
    listed,
    dropped: speakers.filter((speaker) => speaker.isClosed).length,
    'longest silence, s': Math.max(...speakers.map((speaker) => speaker.longestSilence)),
    'peak, MiB': daemon.memory('VmHWM'),
  };
  clearInterval(keepalives);
  await daemon.stop();
  print(`${SESSIONS} sessions with a ${HOLD_TIME} s hold time`, { mascd: result });
}

// Runs random scenarios and checks the invariants: npm run seeds -- [COUNT [FIRST [waiting|confirmation|either|mixed]]]
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { WIN_BY } from '../../dist/masc/settings.js';
import { randomScenario } from '../../dist/simulator/random-scenario.js';
import { Simulation } from '../../dist/simulator/simulation.js';
import { formatDuration } from '../../dist/time/duration.js';

/** In seconds. A scenario takes a fraction of one. */
const HANG = 120;

function failure(seed, name, detail) {
  return { seed, ok: false, checks: [{ name, result: 'failed', detail, at: 0 }], seen: new Set() };
}

function runShare({ first, end, stride, mode }) {
  for (let seed = first; seed < end; seed += stride) {
    const seen = new Set();
    try {
      const verdict = new Simulation(randomScenario(seed, mode), (_, event) => seen.add(event.kind)).finish();
      parentPort.postMessage({ ...verdict, seen });
    } catch (error) {
      parentPort.postMessage(failure(seed, 'exception', error.stack));
    }
  }
}

/** Runs a share on a thread. A seed that never ends fails, and a new thread takes the rest. */
async function watchShare(share, record) {
  let next = share.first;
  const worker = new Worker(new URL(import.meta.url), {
    workerData: share,
    resourceLimits: { maxYoungGenerationSizeMb: 192 },
  });
  const watchdog = setTimeout(() => worker.terminate(), HANG * 1000);
  worker.on('message', (verdict) => {
    next += share.stride;
    watchdog.refresh();
    record(verdict);
  });
  await once(worker, 'exit');
  clearTimeout(watchdog);
  if (next >= share.end) return;
  record(failure(next, 'progress', `no end after ${HANG} s`));
  await watchShare({ ...share, first: next + share.stride }, record);
}

async function runAll(words) {
  const [count = 10_000, first = 1] = words.slice(0, 2).map(Number);
  const mode = words[2] ?? 'waiting';
  if (
    !([...WIN_BY, 'mixed'].includes(mode) && count >= 1 && Number.isInteger(count) && Number.isInteger(first))
  ) {
    console.error('usage: npm run seeds -- [COUNT [FIRST [waiting|confirmation|either|mixed]]]');
    return 2;
  }
  const tally = { passed: 0, failed: 0, collision: 0, clash: 0, safe: 0 };
  const record = ({ seed, ok, checks, seen }) => {
    tally[ok ? 'passed' : 'failed']++;
    for (const kind of ['collision', 'clash']) if (seen.has(kind)) tally[kind]++;
    if (checks.some(({ name, result, detail }) => name === 'disjoint' && result === 'passed' && !detail))
      tally.safe++;
    for (const { name, detail, at } of checks.filter(({ result }) => result === 'failed')) {
      console.log(`seed ${seed}: ${name} failed at ${formatDuration(at)}: ${detail}`);
    }
    if ((tally.passed + tally.failed) % 1000 === 0)
      console.error(`${tally.passed + tally.failed} of ${count}`);
  };
  const stride = Math.min(availableParallelism(), count);
  const shares = Array.from({ length: stride }, (_, index) => ({
    first: first + index,
    end: first + count,
    stride,
    mode,
  }));
  await Promise.all(shares.map((share) => watchShare(share, record)));
  console.log(
    `${tally.safe} seeds had to stay disjoint throughout; ${tally.collision} had a collision, ${tally.clash} a clash`,
  );
  if (tally.failed > 0) console.log(`Repeat one with: npm run seeds -- 1 SEED ${mode}`);
  console.log(`${tally.passed} passed, ${tally.failed} failed`);
  return tally.failed > 0 ? 1 : 0;
}

if (isMainThread) process.exitCode = await runAll(process.argv.slice(2));
else runShare(workerData);

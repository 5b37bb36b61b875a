// Plain JavaScript, so that a test can watch a bare Node process hang in it.
import { getHeapStatistics } from 'node:v8';
import { Worker } from 'node:worker_threads';

const MIB = 2 ** 20;
const LONGEST_REPORT = 4 * MIB;

/** Only another thread can notice an endless loop. It prints the case and ends the process. */
const WATCHDOG = `
const { state, input, name, patience } = require('node:worker_threads').workerData;
let last;
setInterval(() => {
  const [beat, seed, index, length] = state;
  if (beat === last) {
    const hex = Buffer.from(input.subarray(0, length)).toString('hex');
    require('node:fs').writeSync(2, name + ' hangs: FUZZ_SEED=' + seed + ', case ' + index + ', input ' + hex + '\\n');
    process.kill(process.pid, 'SIGKILL');
  }
  last = beat;
}, patience * 1000);`;

function memory() {
  const { used_heap_size, external_memory } = getHeapStatistics();
  return used_heap_size + external_memory;
}

/**
 * Runs a target in rounds. Each has fresh state and a seed of its own, with which a run repeats it first.
 * `target.open(seed, count)` gives `next()`, which makes an input; `feed(input)`, which throws on a fault and
 * counts outcomes; and optionally `rest()`, which lets time pass, and `close()`. Resolves to the counts.
 * A case may allocate `allowance` MiB, and `bytesPerOctet` for each octet of its input.
 */
export async function fuzz(target, { seed: first, cases, patience = 20 }) {
  const { name, round = 1000, allowance = 16, bytesPerOctet = 512, isText = false } = target;
  const counts = {};
  const count = (outcome, times = 1) => {
    if (times > 0) counts[outcome] = (counts[outcome] ?? 0) + times;
  };
  const state = new Uint32Array(new SharedArrayBuffer(16));
  const shared = new Uint8Array(new SharedArrayBuffer(LONGEST_REPORT));
  const watchdog = new Worker(WATCHDOG, { eval: true, workerData: { state, input: shared, name, patience } });
  let [seed, index, input] = [first, 0, Buffer.alloc(0)];
  try {
    for (let done = 0; done < cases; done += round, seed = (seed + 1) >>> 0) {
      const subject = await target.open(seed, count);
      try {
        for (index = 0; index < Math.min(round, cases - done); index++) {
          input = subject.next();
          shared.set(input.subarray(0, LONGEST_REPORT));
          state.set([state[0] + 1, seed, index, input.length]);
          const before = memory();
          const pending = subject.feed(input);
          if (pending) await pending;
          // Garbage counts too, and a collection can hide some: this finds gross amplification only.
          const grown = memory() - before;
          if (grown > allowance * MIB + bytesPerOctet * input.length)
            throw new Error(`${input.length} octets made it allocate ${Math.round(grown / MIB)} MiB`);
          subject.rest?.();
        }
      } finally {
        await subject.close?.();
      }
      await new Promise(setImmediate);
    }
  } catch (cause) {
    const shown = isText ? JSON.stringify(input.toString()) : input.toString('hex');
    throw new Error(`${name} fails: FUZZ_SEED=${seed}, case ${index}: ${cause}\ninput ${shown}`, { cause });
  } finally {
    await watchdog.terminate();
  }
  return counts;
}

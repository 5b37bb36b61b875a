import { randomInt } from 'node:crypto';
import { expect, test } from 'vitest';
import { fuzz } from './harness.js';

const isFull = process.env.MODE === 'fuzz';
const seed = Number(process.env.FUZZ_SEED ?? (isFull ? randomInt(2 ** 31) : 1));

/** `npm run fuzz` runs `full` cases and `npm test` runs `quick`. Each of `reaches` must be among the outcomes. */
export function fuzzTest(target, { quick, full, reaches }) {
  const cases = isFull ? full : quick;
  test(`${target.name} survives ${cases} cases`, { timeout: isFull ? 0 : 60_000 }, async () => {
    const counts = await fuzz(target, { seed, cases });
    const lines = Object.entries(counts)
      .sort(([a], [b]) => a.localeCompare(b))
      .map(([outcome, times]) => `${String(times).padStart(10)}  ${outcome}\n`);
    if (isFull)
      process.stdout.write(`\n${target.name}: ${cases} cases, FUZZ_SEED=${seed}\n${lines.join('')}`);
    expect(reaches.filter((outcome) => !counts[outcome])).toEqual([]);
  });
}

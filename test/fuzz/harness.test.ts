// Planted faults, one for each oracle.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { decode } from '../../src/mzap/wire.js';
import { fuzz } from './harness.js';
import { mzapTarget } from './mzap-target.js';

const failureOf = (read, seed = 1) =>
  fuzz(mzapTarget(read), { seed, cases: 2000 }).then(
    () => 'nothing was found',
    (error) => error.message,
  );

test('a read past the end is found, with a seed and an input that repeat it', async () => {
  const read = (data) => Buffer.from(data).readUInt32BE(16) && decode(data);
  const careless = (data) => (data.length < 20 ? read(data) : decode(data));
  const failure = await failureOf(careless);
  const [, seed, input] = /FUZZ_SEED=(\d+), case \d+: RangeError.*\ninput (\w*)$/.exec(failure);
  expect(() => careless(Buffer.from(input, 'hex'))).toThrow(RangeError);
  expect(await failureOf(careless, Number(seed))).toBe(failure);
});

test('a decoder that disagrees with the encoder is found', async () => {
  expect(await failureOf((data) => ({ ...decode(data), big: data[1] < 0x80 }))).toMatch(/AssertionError/);
});

test('an allocation sized by a field of the input is found', async () => {
  const kept = [];
  const trusting = (data) => kept.push(Buffer.allocUnsafe((data[3] ?? 0) << 18)) && decode(data);
  expect(await failureOf(trusting)).toMatch(/octets made it allocate \d+ MiB/);
});

test('an endless loop is reported with its input', async () => {
  const script = `import(${JSON.stringify(new URL('harness.js', import.meta.url))}).then(({ fuzz }) =>
    fuzz({ name: 'it', open: () => ({ next: () => Buffer.of(0xab), feed() { for (;;); } }) }, { seed: 7, cases: 1, patience: 0.2 }))`;
  await expect(
    promisify(execFile)(process.execPath, ['-e', script], { timeout: 30_000 }),
  ).rejects.toMatchObject({
    stderr: 'it hangs: FUZZ_SEED=7, case 0, input ab\n',
  });
});

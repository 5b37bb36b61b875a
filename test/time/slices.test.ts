import { expect, test } from 'vitest';
import { each, Pace, runSlice } from '../../src/time/slices.js';

test('a slice takes at least one step, and ends with its time or with the work', () => {
  let now = 0;
  const slice = (length) => [
    runSlice(
      () => now,
      length,
      () => ++now < 6,
    ),
    now,
  ];
  expect([slice(0), slice(3), slice(3)]).toEqual([
    [true, 1],
    [true, 4],
    [false, 6],
  ]);
});

test('paced work rests when its slice is over, and is given up there once it is aborted', async () => {
  let now = 0;
  const seen = [];
  const stop = new AbortController();
  const pace = new Pace(
    () => now,
    (resume) => {
      seen.push('rest');
      resume();
    },
  );
  const work = each([1, 2, 3, 4, 5], (item) => {
    seen.push(item);
    now += 0.006;
    if (item === 3) stop.abort(new Error('stopped'));
  });
  await expect(pace.run(work, stop.signal)).rejects.toThrow('stopped');
  expect(seen).toEqual([1, 2, 'rest', 3, 4, 'rest']);
});

test('paced work rests even while the clock stands still', async () => {
  let rests = 0;
  const pace = new Pace(
    () => 0,
    (resume) => {
      rests++;
      resume();
    },
  );
  await pace.run(each(new Array(50_000), () => {}));
  expect(rests).toBe(2);
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DeadlineQueue } from '../../src/time/deadline-queue.js';

const TIMERS = 12;
const step = fc.tuple(
  fc.constantFrom('start', 'start', 'start', 'stop', 'wait'),
  fc.nat(TIMERS - 1),
  fc.integer({ min: -1, max: 30 }),
);

test('behaves as a plain list of deadlines, and never lets the host oversleep', () => {
  fc.assert(
    fc.property(fc.array(step, { maxLength: 120, size: 'max' }), (steps) => {
      let now = 0;
      let wake = Infinity;
      const deadlines = Array(TIMERS).fill(Infinity);
      const queue = new DeadlineQueue(
        () => now,
        () => {
          wake = queue.next;
        },
      );
      const timers = deadlines.map((_, id) =>
        queue.timer(() => {
          expect(deadlines[id]).toBe(Math.min(now, ...deadlines));
          deadlines[id] = Infinity;
        }),
      );
      for (const [action, id, delay] of steps) {
        if (action === 'wait') {
          now += id;
          while (queue.fireNext());
          wake = queue.next;
          expect(wake).toBe(Math.min(...deadlines));
          expect(wake).toBeGreaterThan(now);
        } else {
          timers[id][action](delay);
          deadlines[id] = action === 'start' ? now + Math.max(0, delay) : Infinity;
        }
        expect(wake).toBeLessThanOrEqual(Math.min(...deadlines));
        expect([timers[id].running, timers[id].remaining]).toEqual([
          deadlines[id] < Infinity,
          deadlines[id] - now,
        ]);
      }
    }),
    { seed: 2909, numRuns: 150 },
  );
});

test('timers due together fire in the order of starting, and may start or stop others', () => {
  const queue = new DeadlineQueue(() => 0);
  const fired = [];
  const timers = [0, 1, 2, 3].map((id) =>
    queue.timer(() => {
      if (fired.push(id) > 1) return;
      timers[id].start(0);
      timers[0].stop();
    }),
  );
  for (const id of [2, 0, 3, 1]) timers[id].start(0);
  while (queue.fireNext());
  expect(fired).toEqual([2, 3, 1, 2]);
});

import { expect, it } from 'vitest';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';

it('fires timers at their deadlines, whatever the skew, but not after a halt', () => {
  const time = new VirtualTime();
  const [skewed, halted] = [time.clock(), time.clock()];
  const fired = [];
  for (const clock of [skewed, halted]) clock.timer(() => fired.push(clock.wall())).start(5);
  skewed.skew = 100;
  halted.halt();
  time.run(8);
  expect([fired, time.now]).toEqual([[1_800_000_105], 8]);
});

it('runs until the predicate holds or the limit passes', () => {
  const time = new VirtualTime();
  const timer = time.clock().timer(() => {});
  timer.start(5);
  expect([time.runUntil(() => !timer.running, 2), time.now]).toEqual([false, 2]);
  expect([time.runUntil(() => !timer.running, 60), time.now]).toEqual([true, 5]);
});

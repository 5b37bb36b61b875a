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

it('stands still through a pause, but for the wall clock', () => {
  const time = new VirtualTime();
  const clock = time.clock();
  const fired = [];
  const [soon, late, stopped] = [5, 50, 6].map((delay) => {
    const timer = clock.timer(() => fired.push([clock.monotonic(), time.now]));
    timer.start(delay);
    return timer;
  });
  time.run(2);
  clock.pause();
  time.run(20);
  stopped.stop();
  expect([clock.monotonic(), clock.wall(), soon.remaining, late.remaining]).toEqual([
    2, 1_800_000_022, 3, 48,
  ]);
  clock.resume();
  time.run(100);
  expect(fired).toEqual([
    [5, 25],
    [50, 70],
  ]);
});

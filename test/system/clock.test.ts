import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { RealClock } from '../../src/system/clock.js';
import { DAY } from '../../src/time/duration.js';

let clock: RealClock;
let steps: number[];
let fired: string[];
const timer = (name) => clock.timer(() => fired.push(name));
const pass = (seconds) => vi.advanceTimersByTime(seconds * 1000);

beforeEach(() => {
  vi.useFakeTimers();
  steps = [];
  fired = [];
  clock = new RealClock((by) => steps.push(Math.round(by)));
});
afterEach(() => vi.useRealTimers());

test('timers fire in order and on time, under one timeout', () => {
  timer('late').start(2.5);
  timer('early').start(0.1);
  expect(vi.getTimerCount()).toBe(1);
  pass(0.11);
  expect(fired).toEqual(['early']);
  pass(2.38);
  expect(fired).toEqual(['early']);
  pass(0.02);
  expect(fired).toEqual(['early', 'late']);
});

test("a 30-day timer, past setTimeout's limit, does not fire at once", () => {
  const lifetime = timer('lifetime');
  lifetime.start(30 * DAY);
  pass(10);
  expect(fired).toEqual([]);
  expect(lifetime.remaining).toBeCloseTo(30 * DAY - 10);
});

test.each([DAY, -DAY])('a wall-clock step of %d s is reported once, and moves no timer', (step) => {
  const hold = timer('hold');
  hold.start(240);
  vi.setSystemTime(Date.now() + step * 1000);
  pass(5);
  expect(steps).toEqual([step]);
  expect(hold.remaining).toBeCloseTo(235);
});

test('a stopped clock leaves nothing to keep the process alive', () => {
  clock.stop();
  timer('never').start(0);
  expect(vi.getTimerCount()).toBe(0);
});

import { expect, test } from 'vitest';
import { BackOff, backOffDelay } from '../../src/time/back-off.js';

test('the delay grows by its factor, and stays at the longest however many waits there were', () => {
  const delays = (factor) => [0, 1, 2, 5000].map((n) => backOffDelay({ first: 2, longest: 7, factor }, n));
  expect(delays(undefined)).toEqual([2, 4, 7, 7]);
  expect(delays(1.5)).toEqual([2, 3, 4.5, 7]);
});

test('a back-off doubles its last delay, also after the longest was raised, until it is reset', () => {
  const backOff = new BackOff(1);
  expect([3, 3, 3, 3, 30, 30].map((longest) => backOff.next(longest))).toEqual([1, 2, 3, 3, 6, 12]);
  backOff.reset();
  expect(backOff.next(30)).toBe(1);
});

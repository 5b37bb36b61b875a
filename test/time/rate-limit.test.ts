import { expect, test } from 'vitest';
import { LogThrottle, TokenBucket } from '../../src/time/rate-limit.js';

test('a token bucket gives its burst, then one for each interval, and saves no more than the burst', () => {
  let now = 0;
  const bucket = new TokenBucket({ monotonic: () => now }, 2, 10);
  expect([bucket.take(), bucket.take(), bucket.take()]).toEqual([true, true, false]);
  now = 10;
  expect([bucket.take(), bucket.take()]).toEqual([true, false]);
  now = 1000;
  expect([bucket.take(3), bucket.take(2), bucket.take()]).toEqual([false, true, false]);
});

test('a log throttle counts each key from its first event until the window ends or the cause changes', () => {
  let now = 0;
  const throttle = new LogThrottle({ monotonic: () => now }, 60);
  expect([throttle.count('a'), throttle.count('a')]).toEqual([1, 2]);
  now = 59;
  expect([throttle.count('a'), throttle.count('b')]).toEqual([3, 1]);
  now = 60;
  expect([throttle.count('a'), throttle.count('b')]).toEqual([1, 2]);
  expect(['x', 'x', 'y', 'x'].map((cause) => throttle.count('a', cause))).toEqual([1, 2, 1, 1]);
});

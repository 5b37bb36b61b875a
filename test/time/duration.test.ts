import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, parseDuration } from '../../src/time/duration.js';

test.each(
  Object.entries({
    90: 90,
    ' 48H ': 172_800,
    '1h 30m': 5400,
    '1.5 d': 129_600,
    '2w': 1_209_600,
    '1y': 31_536_000,
    '500ms': 0.5,
  }),
)('reads %j', (text, seconds) => {
  expect(parseDuration(text)).toBe(seconds);
});

test.each(['', 'h', '-1', '1h30', '1mo', '1,5h', '1e3', 'x1s', '1:30'])('refuses %j', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});

test('prints the two largest units', () => {
  expect([-1, 0.4, 59.6, 3601, 3660, 2_591_999].map(formatDuration)).toEqual([
    '0s',
    '0s',
    '1m',
    '1h',
    '1h 1m',
    '29d 23h',
  ]);
});

test('what is printed reads back, short by less than its second unit', () => {
  fc.assert(
    fc.property(fc.oneof(fc.nat(4000), fc.nat(100_000), fc.nat()), (seconds) => {
      const lost = seconds - parseDuration(formatDuration(seconds));
      expect(lost).toBe(seconds % (seconds >= 86_400 ? 3600 : seconds >= 3600 ? 60 : 1));
    }),
    { seed: 2909 },
  );
});

import { expect, test } from 'vitest';
import { BoundedMap } from '../../src/time/bounded-map.js';

test.each([
  ['drop-oldest', 'abcd', 'bcd'],
  ['drop-oldest', 'abcad', 'cad'],
  ['drop-oldest', 'abcb', 'acb'],
  ['drop-all', 'abc', 'abc'],
  ['drop-all', 'abcde', 'de'],
] as const)('with %s and room for three, setting %s leaves %s', (whenFull, keys, left) => {
  const map = new BoundedMap(3, whenFull);
  for (const key of keys) map.set(key, true);
  expect([...map.keys()].join('')).toBe(left);
});

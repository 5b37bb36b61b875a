import { expect, test } from 'vitest';
import { seededRandom } from '../../src/time/random.js';

const draw = (seed, length) => Array.from({ length }, seededRandom(seed));

test('a seed repeats its stream, and its neighbour has another', () => {
  expect(draw(1, 100)).toEqual(draw(1, 100));
  expect(new Set([...draw(1, 100), ...draw(2, 100)]).size).toBe(200);
});

test.each([
  ['one stream', draw(0, 10_000)],
  ['the first draws of neighbouring seeds', Array.from({ length: 10_000 }, (_, seed) => draw(seed, 1)[0])],
])('values spread evenly over [0, 1) in %s', (_, values) => {
  expect(values.filter((value) => !(value >= 0 && value < 1))).toEqual([]);
  for (let tenth = 0; tenth < 10; tenth++) {
    const count = values.filter((value) => Math.floor(value * 10) === tenth).length;
    // Four standard deviations.
    expect(Math.abs(count - 1000)).toBeLessThan(120);
  }
});

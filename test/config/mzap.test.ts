import { expect, test } from 'vitest';
import { BASE, parse, problemsOf } from './support.js';

const mzap = (keys) => `${BASE}mzap: {${keys}}\n`;
const bounding = (...scopes) =>
  mzap(`interfaces: a, boundaries: [${scopes.map((scope) => `{scope: "${scope}", interfaces: b}`)}]`);

test("the timers default to the RFCs' values", () => {
  expect(Object.values(parse(mzap('interfaces: a')).mzap.timers)).toEqual([
    600, 1860, 30, 600, 1860, 300, 300, 1800, 5460, 5460,
  ]);
});

test("a boundary takes its scope's names, and is a Local Scope boundary", () => {
  expect(parse(bounding('Organization-Local', 'ff15::/16')).mzap).toMatchObject({
    interfaces: ['a', 'b'],
    localBoundaries: ['b'],
    boundaries: [{ names: [{ name: 'Organization-Local' }], big: false }, { names: [] }],
  });
});

test.each([
  [bounding('Campus'), 'the name of a scope'],
  [bounding('Local'), 'mzap.local-boundaries'],
  [bounding('ff12::/16'), 'IPv6 scope from 4 to d'],
  [bounding('239.1.0.0/16', '239.1.2.0/24'), 'none overlapping'],
  [mzap('boundaries: [{scope: 239.1.0.0/16, interfaces: b}]'), 'an interface inside the zone'],
  [mzap('timers: {zam-holdtime: 10m}'), 'more than zam-interval'],
  [mzap('timers: {zam-interval: 1, zam-dup-time: 2}'), 'no more than zam-interval'],
  [mzap('timers: {zam-interval: soon}'), 'a duration'],
])('%s is refused', (source, words) => {
  expect(problemsOf(source)).toEqual([expect.stringContaining(words)]);
});

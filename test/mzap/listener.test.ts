import { expect, test } from 'vitest';
import { MAX_ZONES } from '../../src/mzap/listener.js';
import { localGroup } from '../../src/mzap/settings.js';
import { encode } from '../../src/mzap/wire.js';
import { bound, named, nesting, World, zam } from './world.js';

const X = zam('239.1.0.0/16', { names: named('X') });
const Y = zam('239.2.0.0/16', { names: named('Y') });
const OTHER = 0x0a080808;

function listening(timers = {}) {
  const world = new World();
  const host = world.add('host', 'lan', { timers });
  const hear = (seconds, ...messages) => {
    for (const message of messages) host.hear(message);
    world.time.run(seconds);
  };
  return { world, host, hear };
}

test('a zone is learnt, and forgotten at its hold time; a listener sends nothing', () => {
  const { world, host, hear } = listening();
  hear(99, { ...X, big: true, holdTime: 100 });
  expect(host.published).toMatchObject([{ names: X.names, big: true, learnt: { interface: 'lan' } }]);
  hear(1);
  expect([host.published, world.sent]).toEqual([[], []]);
});

test('a NIM ends nesting at once, and NEST_NO_DECISION_TIMER brings it back', () => {
  const { host, hear } = listening({ nestNoDecision: 100 });
  hear(99, X, Y);
  expect(nesting(host)).toEqual({ X: [], Y: [] });
  hear(1);
  expect(nesting(host)).toEqual({ X: ['Y'], Y: ['X'] });
  hear(99, { ...X, type: 'NIM', notInside: Y.first });
  expect(nesting(host)).toEqual({ X: [], Y: ['X'] });
  hear(1);
  expect(nesting(host)).toEqual({ X: ['Y'], Y: ['X'] });
});

test('ZONES_EXIST_TIMER destroys the state both ways, and the decision starts anew', () => {
  const { host, hear } = listening({ nestNoDecision: 100, zonesExist: 300 });
  hear(200, X, Y);
  hear(99, X);
  expect(nesting(host)).toEqual({ X: ['Y'], Y: ['X'] });
  hear(2);
  expect(nesting(host)).toEqual({ X: [], Y: [] });
  hear(99, X, Y);
  expect(nesting(host)).toEqual({ X: [], Y: [] });
  hear(1);
  expect(nesting(host)).toEqual({ X: ['Y'], Y: ['X'] });
});

test("another origin cannot shorten, rename or resize a zone, but any router's Big bit counts", () => {
  const { host, hear } = listening();
  const junk = { ...X, origin: OTHER, names: named('Junk'), holdTime: 0 };
  hear(1, X, junk, { ...junk, last: X.last - 1, holdTime: 9999 }, { ...junk, big: true, holdTime: 10 });
  expect(host.published).toMatchObject([{ names: X.names, last: X.last, big: true }]);
  hear(10);
  expect(host.published).toMatchObject([{ big: false }]);
});

test('a flood fills only the free room, and gives it up once it has been silent', () => {
  const { host, hear } = listening();
  const names = Array(5).fill(named('x'.repeat(255))[0]);
  const junk = Array.from({ length: 200 }, (_, n) => zam(`239.9.${n}.0/24`, { holdTime: 65535, names }));
  hear(1000, X, ...junk, Y);
  expect(host.published.map((zone) => zone.names.length)).toEqual([1, ...Array(MAX_ZONES - 1).fill(2)]);
  expect(host.mzap.counters.ignored['table-full']).toBe(202 - MAX_ZONES);
  hear(1000, X);
  hear(1, Y);
  expect(Object.keys(nesting(host))).toEqual(expect.arrayContaining(['X', 'Y']));
});

test('nobody can announce the Local Scope or global space', () => {
  const { host, hear } = listening();
  hear(1, zam('239.255.0.0/16'), zam('224.0.1.0-238.255.255.255'), zam('239.0.0.0/8'));
  expect([host.published, host.mzap.counters.ignored['wrong-scope']]).toEqual([[], 3]);
});

test('the boundary of a whole IPv6 scope keeps out the ZAMs of every scope that is no larger', () => {
  const world = new World();
  const router = world.add('R', 'in out', { boundaries: [bound('ff15::/16', 'out')] });
  const origin = 0xfd00n << 112n;
  for (const range of ['ff14::/16', 'ff35::/16', 'ff18::/16'])
    router.mzap.receive(
      encode(zam(range, { origin, zoneId: origin, localZoneId: origin })),
      'out',
      localGroup(6),
    );
  world.time.run(1);
  expect(Object.keys(nesting(router))).toEqual(['ff15::/16', 'ff18::']);
});

test('a Big bit counts even from a router with another end for the zone, or for a zone bounded here', () => {
  const { world, host, hear } = listening();
  const router = world.add('R', 'in out', { boundaries: [bound('239.1.0.0/16', 'out')] });
  const big = { ...X, origin: OTHER, big: true, holdTime: 100 };
  router.hear(big);
  hear(1, zam('239.1.0.0/17'), big);
  const bits = () => [host, router].map(({ published }) => published[0].big);
  expect(bits()).toEqual([true, true]);
  router.mzap.reconfigure(router.settings);
  hear(1);
  expect(bits()).toEqual([true, true]);
  hear(100);
  expect(bits()).toEqual([false, false]);
});

test("a router can change its own zone's end at once, and the others' Big bit stays", () => {
  const { host, hear } = listening();
  const half = zam('239.1.0.0/17');
  hear(1, X, { ...X, origin: OTHER, big: true }, half);
  expect(host.published).toMatchObject([{ last: half.last, big: true }]);
});

test('a name whose language tag MADCAP cannot carry is left out', () => {
  const { host, hear } = listening();
  const odd = ['', '\u0100', 'e n'].map((language) => ({ language, name: 'Odd', isDefault: true }));
  hear(1, { ...X, names: [...odd, ...X.names] });
  expect(host.published[0].names).toEqual(X.names);
});

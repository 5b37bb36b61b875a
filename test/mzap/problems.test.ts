import { expect, test } from 'vitest';
import { HOUR } from '../../src/time/duration.js';
import { bound, named, World, zam } from './world.js';

const X = '239.1.0.0/16';

test('a leak that never comes back is found by a ZLE, which suppresses the others', () => {
  const world = new World();
  world.add('A', 'z1 out', { boundaries: [bound(X, 'out')], limit: 2 });
  world.add('hole', 'z1 z2', { local: ['z2'] });
  for (const name of ['P', 'Q', 'R']) world.add(name, `z2 ${name}`, { local: [name] });
  const far = world.add('far', 'P');
  world.time.run(3 * HOUR);
  expect(world.problems).toEqual(['A: zle A']);
  expect(world.nodes[0].log).toEqual(['+zle']);
  expect(far.published).toEqual([]);
  const count = (type, link) => world.sent.filter((one) => one.type === type && one.link === link).length;
  expect(count('ZLE', 'z2')).toBeGreaterThan(10);
  expect(count('ZLE', 'z2')).toBeLessThanOrEqual(count('ZAM', 'z1'));
});

test('ZLEs keep their minimum interval, and a limit of 0 is none', () => {
  const world = new World();
  const router = world.add('R', 'in out', { local: ['out'], timers: { zleSuppressionInterval: 1 } });
  for (let index = 0; index < 100; index++) {
    router.hear(zam(`239.1.${index}.0/24`, { limit: 1 }));
    world.time.run(10);
  }
  router.hear(zam('239.2.0.0/16', { limit: 0 }));
  expect(world.sent.filter(({ type }) => type !== 'ZCM').map(({ type }) => type)).toEqual([
    ...Array(4).fill('ZLE'),
    'ZAM',
  ]);
});

test('a Local Scope that spans a boundary shows as a Zone ID that keeps differing', () => {
  const world = new World();
  world.add('A', 'z1 west', { boundaries: [bound(X, 'west')] });
  world.add('B', 'z2 east', { boundaries: [bound(X, 'east')] });
  world.add('bad', 'z1 z2', { boundaries: [bound(X, 'z2')], leaksLocal: true });
  world.time.run(1800);
  expect(world.problems.filter((line) => line.includes('zone-id'))).toEqual([]);
  world.time.run(HOUR);
  expect(world.problems).toEqual(expect.arrayContaining(['A: zone-id B', 'B: zone-id A']));
});

test('overlapping ranges conflict', () => {
  const world = new World();
  const a = world.add('A', 'in west', { boundaries: [bound(X, 'west')] });
  world.add('B', 'in east', { boundaries: [bound('239.1.0.0/17', 'east')] });
  world.time.run(HOUR);
  expect(world.problems).toEqual(['A: range B', 'B: range A']);
  expect(a.mzap.problems[0].text).toContain(
    '239.1.0.0-239.1.127.255, which overlaps 239.1.0.0-239.1.255.255',
  );
});

test.each(['ZAM', 'ZCM'])('names conflict in a %s, and are quoted as text', (type) => {
  const world = new World();
  const a = world.add('A', 'in west', { boundaries: [bound(X, 'west', 'Campus')] });
  world.add('B', 'in east', { boundaries: [bound(X, 'east', 'Camp\n\u009b')] });
  world.isLost = (_from, _to, sent) => sent !== type;
  world.time.run(1500);
  expect(a.log).toEqual(['+name']);
  expect(a.mzap.problems[0].text).toContain('"Camp\\n\\x9b" in language en, which here is "Campus"');
});

test('white space and other languages are no conflict', () => {
  const a = new World().add('A', 'in west', { boundaries: [bound(X, 'west', 'Campus')] });
  a.hear(zam(X, { names: [{ language: 'fr', name: 'Site', isDefault: false }, ...named(' Campus ')] }));
  expect([a.mzap.counters.received.ZAM, a.log]).toEqual([1, []]);
});

test('a relay fills in an unknown Local Zone ID, and drops a NIM that is off the reverse path or repeated', () => {
  const world = new World();
  const router = world.add('R', 'in out', { local: ['out'] });
  const origin = world.add('origin', 'in').addressOn('in');
  router.hear(zam(X, { localZoneId: 0 }));
  expect(world.sent).toMatchObject([{ localZoneId: router.addressOn('in'), path: { length: 1 } }]);
  const nim = { ...zam(X), type: 'NIM', origin, notInside: 0xef020000 };
  for (const link of ['out', 'in', 'in']) router.hear(nim, link);
  expect(world.sent.slice(1)).toMatchObject([{ type: 'NIM', link: 'out', origin }]);
});

test('a flood neither stops the relay of a known zone nor hides another kind of problem', () => {
  const world = new World();
  const router = world.add('R', 'in next out', { boundaries: [bound(X, 'out')], local: ['next'] });
  router.hear(zam('239.2.0.0/16'));
  world.time.run(60);
  for (let index = 0; index < 3000; index++)
    router.hear(zam('239.1.0.0/17', { origin: 0x0b0000ff + 256 * index, zoneId: index }));
  world.sent = [];
  router.hear(zam('239.2.0.0/16'));
  expect(world.sent).toMatchObject([{ type: 'ZAM', link: 'next' }, { link: 'out' }]);
  router.hear(zam(X, { names: named('Other') }));
  expect(router.log).toEqual([...Array(32).fill('+range'), '+name']);
});

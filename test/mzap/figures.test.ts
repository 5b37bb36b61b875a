import { describe, expect, test } from 'vitest';
import { HOUR } from '../../src/time/duration.js';
import { bound, nesting, World } from './world.js';

const X = '239.1.0.0/16';
const Y = '239.2.0.0/16';
const edge = (interfaces, range = X, name = 'X') => ({ boundaries: [bound(range, interfaces, name)] });

describe('Figure 2', () => {
  function figure2() {
    const world = new World();
    world.add('E', 'z1 z2x', edge('z2x'));
    world.add('A', 'z1 z2', { local: ['z2'] });
    world.add('C', 'z1 z3', { local: ['z3'] });
    world.add('B', 'z3 z2', { local: ['z2'] });
    world.add('F', 'z3 z2', { local: ['z2'] });
    world.add('D', 'z1 south', edge('south'));
    world.add('G', 'west z1', edge('z1'));
    const hosts = ['z1', 'z2', 'z3', 'z2x', 'south', 'west'].map((link) => world.add(link, link));
    /** The copies of E's last ZAM, each as its sender, its link and the routers on its path. */
    const flood = () => {
      world.time.run(HOUR);
      const zams = () =>
        world.sent.filter(({ type, origin }) => type === 'ZAM' && world.nameOf(origin) === 'E');
      world.sent = [];
      world.time.runUntil(() => zams().some(({ path }) => path.length > 0), HOUR);
      world.time.run(1);
      const { at } = zams().findLast(({ by }) => by === 'E');
      return zams()
        .filter((one) => one.at >= at)
        .map(
          ({ by, link, path }) => `${by}>${link} ${path.map(({ router }) => world.nameOf(router)).join('')}`,
        );
    };
    return { world, hosts, flood };
  }

  test("E's ZAM reaches every Local Scope zone, and G keeps it out", () => {
    const { world, hosts, flood } = figure2();
    // C does not pass on what B relays, having just relayed the same.
    expect(flood()).toEqual(['E>z1 ', 'A>z2 A', 'C>z3 C', 'B>z3 AB', 'F>z3 AF']);
    const heardFrom = hosts.map(({ published }) =>
      published.map(({ learnt }) => world.nameOf(learnt.zoneId)),
    );
    expect(heardFrom).toEqual([['E'], ['E'], ['E'], [], [], ['G']]);
    expect(world.problems).toEqual([]);
  });

  test("F, having missed A's copy, does not send B's back into Zone 2", () => {
    const { world, flood } = figure2();
    world.isLost = (from, to, type) => ['A', 'C'].includes(from) && to === 'F' && type === 'ZAM';
    expect(flood()).toEqual(['E>z1 ', 'A>z2 A', 'C>z3 C', 'B>z3 AB']);
  });
});

describe('Figure 3', () => {
  function settle(world, link) {
    const host = world.add('host', link);
    world.time.run(5400);
    expect(nesting(host)).toEqual({ X: [], Y: [] });
    world.time.run(4 * HOUR);
    expect(world.problems).toEqual([]);
    return nesting(host);
  }

  test('(a) a contained zone nests, which a host behind a Local Scope boundary learns too', () => {
    const world = new World();
    world.add('outer', 'z1 out', edge('out'));
    world.add('A', 'z2 z1', edge('z1', Y, 'Y'));
    world.add('relay', 'z2 far', { local: ['far'] });
    expect(settle(world, 'far')).toEqual({ X: [], Y: ['X'] });
    expect(world.sent.filter(({ type, link }) => type === 'NIM' && link === 'z1')).toEqual([]);
  });

  test('(b) a zone with a common border nests, on the word of C alone', () => {
    const world = new World();
    world.add('B', 'z4 out', { boundaries: [bound(X, 'out', 'X'), bound(Y, 'out', 'Y')] });
    world.add('C', 'z4 z3', edge('z3', Y, 'Y'));
    expect(settle(world, 'z4')).toEqual({ X: [], Y: ['X'] });
    expect(new Set(world.sent.filter(({ type }) => type === 'NIM').map(({ by }) => by))).toEqual(
      new Set('C'),
    );
  });

  test('(c) overlapping zones do not nest', () => {
    const world = new World();
    world.add('D', 'both z5', edge('z5', Y, 'Y'));
    world.add('E', 'both z6', edge('z6'));
    expect(settle(world, 'both')).toEqual({ X: [], Y: [] });
  });

  test('one router that bounds both zones tells which is the larger', () => {
    const world = new World();
    const router = world.add('R', 'in mid out', {
      boundaries: [bound(X, 'out', 'X'), bound(Y, 'mid out', 'Y')],
    });
    expect(settle(world, 'in')).toEqual({ X: [], Y: ['X'] });
    expect(nesting(router)).toEqual({ X: [], Y: ['X'] });
  });
});

describe('Figure 4', () => {
  function figure4(shortcut) {
    const world = new World();
    world.costs = { bc: 2, cd: 2, outside: shortcut };
    world.add('B', 'ba bc north', edge('north'));
    world.add('A', 'ba outside', edge('outside'));
    world.add('C', 'bc cd south', { ...edge('south'), local: ['cd'] });
    world.add('D', 'cd de east', edge('east'));
    world.add('E', 'de outside', edge('outside'));
    world.time.run(3 * HOUR);
    return world;
  }

  test('all three methods find the zone non-convex, and the reports clear once routes stay inside', () => {
    const world = figure4(1);
    expect(world.problems).toEqual(
      expect.arrayContaining(['D: zcm-unheard B', 'E: zcm-route B', 'E: zam-route B']),
    );
    world.costs.outside = 10;
    world.time.run(3 * HOUR);
    expect(world.problems).toEqual([]);
  });

  test('a convex zone raises nothing, even as its lowest router dies and the Zone ID moves', () => {
    const world = figure4(10);
    const ids = () => world.nodes.slice(1).map(({ mzap }) => world.nameOf(mzap.bounded[0].id));
    expect(ids()).toEqual([...'BBBB']);
    world.nodes[0].mzap.stop();
    world.time.run(3 * HOUR);
    expect(ids()).toEqual([...'AAAA']);
    expect(world.nodes.slice(1).flatMap(({ log }) => log)).toEqual([]);
  });
});

test('Figure 5: E hears the ZAM that leaked through C, until C gets its boundary', () => {
  const world = new World();
  world.add('A', 'z2 north', edge('north'));
  const e = world.add('E', 'z2 z1', edge('z1'));
  world.add('B', 'z2 z3', { local: ['z3'] });
  const c = world.add('C', 'z3 z4', { local: ['z4'] });
  world.add('D', 'z4 z1', { local: ['z1'] });
  world.time.run(HOUR);
  expect(world.problems).toContain('E: zam-returned A');
  expect(e.mzap.problems.map(({ text }) => text).join()).toContain(
    'on z1, by way of 10.0.1.1, 10.0.4.3, 10.0.5.4, 10.0.3.5',
  );
  c.settings = { ...c.settings, ...edge('z4') };
  c.mzap.reconfigure(c.settings);
  world.costs.z1 = 10;
  world.time.run(HOUR);
  expect(world.problems).toEqual([]);
  expect(e.log.filter((line) => line.endsWith('returned')).toSorted()).toEqual(
    ['+', '+', '-', '-'].map((sign) => `${sign}zam-returned`),
  );
});

import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, POOL, ROUND } from '../lab.js';
import { heldBy, reload, states } from '../mistakes/story.js';
import {
  awaiting,
  cast,
  claim,
  family,
  OFFERS,
  pair,
  running,
  shared,
  TOP,
  twoParents,
  wants,
  X,
} from './cast.js';

describe('win-by', () => {
  it.each([
    ['waiting', []],
    ['confirmation', [X]],
    ['either', [X]],
  ])('%s: a second after the claim, the domain holds %j', (mode, held) => {
    const { lab, a, b } = pair(mode);
    claim(a, X);
    lab.run(1);
    expect([a.local, heldBy(b, 1)]).toEqual([held, held]);
    lab.run(ROUND);
    expect([a.local, lab.errors]).toEqual([[X], []]);
  });

  it.each([
    ['waiting', [X]],
    ['confirmation', []],
    ['either', [X]],
  ])('%s: silence wins %j', (mode, held) => {
    const { lab, a, b } = pair(mode);
    lab.network.cut(a.address, b.address, 'silent');
    claim(a, X);
    lab.run(47 * HOUR);
    expect(a.local).toEqual([]);
    lab.run(10 * DAY);
    expect(a.local).toEqual(held);
  });

  it('does not keep an arbiter from confirming', () => {
    const { lab, a } = pair('waiting');
    reload(a, { 'win-by': 'confirmation' });
    claim(a, X);
    lab.run(1);
    expect(a.local).toEqual([X]);
  });

  it('applies to a pending claim when a reload asks for confirmation', () => {
    const { lab, a } = pair('waiting');
    claim(a, X);
    lab.run(HOUR);
    reload(a, { 'win-by': 'either' });
    lab.run(1);
    expect(a.local).toEqual([X]);
  });

  it.each([
    ['either', 'confirmation', []],
    ['confirmation', 'either', [X]],
    ['confirmation', 'waiting', [X]],
  ])('reloaded from %s to %s with the arbiter silent, wins %j', (from, to, held) => {
    const { lab, a, b } = pair(from);
    lab.network.cut(a.address, b.address, 'silent');
    claim(a, X);
    lab.run(HOUR);
    reload(a, { 'win-by': to });
    lab.run(ROUND);
    expect(a.local).toEqual(held);
  });

  it('names nobody once a reload has gone back to waiting', () => {
    const { lab, c, q } = twoParents();
    q.crash();
    claim(c, X);
    lab.run(MINUTE);
    reload(c, { 'win-by': 'waiting' });
    lab.run(HOUR);
    expect([c.pending, awaiting(c)]).toEqual([[X], '']);
  });
});

describe('the arbiters', () => {
  it('are all top-level nodes, in a sparse mesh with loops', () => {
    const nodes = Object.fromEntries([...'abcdef'].map((name, index) => [name, [index + 1, TOP]]));
    const links = ['ab', 'bc', 'ca', 'cd', 'db', 'de', 'ef'].map(([x, y]) => `${x} sibling ${y}`);
    const { lab, a, f } = running(nodes, links);
    f.crash();
    claim(a, X);
    lab.run(HOUR);
    expect(a.local).toEqual([]);
    expect(awaiting(a)).toBe('10.0.0.6 of domain 6 cannot be reached from node 10.0.0.5');
    f.start();
    lab.run(6 * MINUTE);
    expect([a.local, heldBy(f, 1), lab.errors]).toEqual([[X], [X], []]);
  });

  it('can all be reached round a ring with one link down', () => {
    const { lab, a, b } = running({ a: [1, TOP], b: [2, TOP], c: [3, TOP] }, [
      'a sibling b',
      'b sibling c',
      'c sibling a',
    ]);
    lab.cut(a, b);
    claim(a, X);
    lab.run(HOUR);
    expect([a.local, awaiting(a)]).toEqual([[X], '']);
  });

  it('are all nodes of the parent domain, and no sibling', () => {
    const { lab, q, c, d } = twoParents();
    d.crash();
    q.crash();
    claim(c, X);
    lab.run(MINUTE);
    expect([c.local, awaiting(c)]).toEqual([[], expect.stringContaining(q.address)]);
    q.start();
    lab.run(MINUTE);
    expect(c.local).toEqual([X]);
  });

  it('are asked through internal peers by a node with no parent of its own', () => {
    const { lab, p, e } = running({ p: [1, OFFERS], c: [2], d: [2], e: [2] }, [
      'p parent c',
      'c internal d',
      'd internal e',
    ]);
    claim(e, X);
    lab.run(1);
    expect([e.local, heldBy(p, 2)]).toEqual([[X], [X]]);
  });

  it.each([1, 2, 3, 4])('give one of two claims that cross at different nodes (seed %i)', (seed) => {
    const { lab, c, d } = twoParents('confirmation', seed);
    for (const child of [c, d]) claim(child, X);
    lab.run(10);
    expect([...c.local, ...d.local]).toEqual([X]);
  });

  it.each([1, 2, 3, 4])(
    'find room at once for top-level domains that all claim together (seed %i)',
    (seed) => {
      const nodes = Object.fromEntries(
        [...'abcd'].map((name, index) => [name, [index + 1, { ...TOP, ...wants(256) }]]),
      );
      const { lab } = cast(nodes, ['a sibling b', 'b sibling c', 'c sibling d'], 'confirmation', seed);
      lab.start().run(10);
      expect(new Set(lab.nodes.flatMap((node) => node.local)).size).toBe(4);
    },
  );

  it('of a zone end at its boundary (§4.5)', () => {
    const keys = { pools: ['239.0.0.0/10', POOL] };
    const { lab, a, b, outside } = cast({ a: [1, keys], b: [2, keys], outside: [3, keys] }, ['a sibling b']);
    lab.link(b, 'sibling', outside, { beyond: [POOL] }, { beyond: [POOL] });
    lab.start().run(HOUR);
    outside.crash();
    for (const prefix of [X, '239.0.8.0/24']) claim(a, prefix);
    lab.run(MINUTE);
    expect([a.local, a.pending]).toEqual([[X], ['239.0.8.0/24']]);
  });

  it.each([
    ['alone', []],
    ['with a sibling that has no pool', ['z sibling s']],
  ])('of a Zone TLD %s do not include its parent', (_, more) => {
    const { lab, t, z } = cast({ t: [1, { pools: ['239.0.0.0/10'] }], z: [2, TOP], s: [3] }, [
      't parent s',
      ...more,
    ]);
    lab.link(t, 'parent', z, {}, { beyond: [POOL] });
    lab.start().run(HOUR);
    expect(states(z)).toEqual(z.config.peers.map(() => 'established'));
    claim(z, X);
    lab.run(HOUR);
    expect([z.local, awaiting(z)]).toEqual([[X], '']);
  });
});

describe.each(['confirmation', 'either'])('three levels under %s', (mode) => {
  const tree = (top, demand) =>
    cast(
      { a: [1, top], b: [2, top], m: [3], c: [4, demand] },
      ['a sibling b', 'a parent m', 'm parent c'],
      mode,
    );

  it.each([
    ['IPv4', POOL, '239.0.0.0/8'],
    ['IPv6', 'ff18::8000:0/97', 'ff18::/16'],
  ])('have %s space within seconds of a cold start, and grow as fast', (_, pool, within) => {
    const { lab, c } = tree({ pools: [pool] }, wants(256, { within }));
    const size = () =>
      c.sets.local.reduce((sum, { length }) => sum + 2 ** ((pool === POOL ? 32 : 128) - length), 0);
    lab.start().run(10);
    expect(size()).toBe(256);
    for (const addresses of [4096, 16384]) {
      reload(c, wants(addresses, { within }));
      lab.run(10);
      expect(size()).toBeGreaterThanOrEqual(addresses);
    }
    expect(lab.errors).toEqual([]);
  });

  it('keep two children apart that start together', () => {
    const { lab, c, d } = family(mode);
    for (const child of [c, d]) reload(child, wants(256));
    lab.run(10);
    expect([c.local.length, d.local.length, shared(c, d)]).toEqual([1, 1, []]);
  });
});

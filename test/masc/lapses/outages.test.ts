import { describe, expect, it } from 'vitest';
import { cast, claim, OFFERS, TOP, wants, X, Y } from '../confirmation/cast.js';
import { DAY, HOUR, ROUND } from '../lab.js';
import { heldBy, kinds, reload, speakPlainly } from '../mistakes/story.js';
import { keep, keepFirst, lapsed, MODES, outlook, settle, wanted } from './plant.js';

/** A parent with two children, of which `c` holds a prefix with a kept lease in it. */
function family(mode, parent = OFFERS) {
  const all = cast({ p: [1, parent], c: [2, wants(256)], d: [3] }, ['p parent c', 'p parent d'], mode);
  all.lab.start();
  settle(all.lab, mode, 3);
  return { ...all, prefix: keepFirst(all.c) };
}

const ONE_PREFIX = { pools: [X], demand: [{ prefix: X, for: 'children' }] };

describe.each(MODES)('under %s', (mode) => {
  it('a child that was off for 35 days claims its old prefix, and no other', () => {
    const { lab, p, c, d, prefix } = family(mode);
    c.crash();
    lab.run(35 * DAY);
    p.restart();
    d.restart();
    expect([lapsed(p), lapsed(d)]).toEqual([[`${prefix} of 2`], [`${prefix} of 2`]]);
    c.start();
    settle(lab, mode);
    expect([c.managed, c.pending, [p, c, d].flatMap(lapsed)]).toEqual([[prefix], [], []]);
  });

  it('a child that comes back with no link finds its prefix with nobody else', () => {
    const { lab, p, c, d, prefix } = family(mode);
    c.crash();
    lab.cut(p, c);
    lab.run(35 * DAY);
    reload(d, { demand: Array.from({ length: 15 }, () => ({ addresses: 256 })) });
    c.start();
    lab.run(12 * DAY);
    expect([c.local, lapsed(p)]).toEqual([[], [`${prefix} of 2`]]);
    lab.heal(p, c);
    lab.run(2 * ROUND);
    expect(c.local).toEqual([prefix]);
  });

  it('a parent that was off for 32 days wins back what its children use', () => {
    const names = Array.from({ length: 6 }, (_, at) => `c${at}`);
    const children = Object.fromEntries(names.map((name, at) => [name, [10 + at, wants(256)]]));
    const all = cast(
      { p: [1, TOP], ...children },
      names.map((name) => `p parent ${name}`),
      mode,
    );
    all.lab.start().run(mode === 'waiting' ? 6 * ROUND : HOUR);
    const before = names.map((name) => keepFirst(all[name]));
    all.p.crash();
    all.lab.run(32 * DAY);
    expect(names.map((name) => outlook(all[name], 'awaited'))).toEqual(before.map((prefix) => [prefix]));
    all.p.start();
    settle(all.lab, mode, 3);
    for (const [at, name] of names.entries()) expect(all[name].local).toContain(before[at]);
  });

  it.each([24, 90])('a plant of four levels loses nothing in %d days off', (days) => {
    const { lab, leaf, mid } = cast(
      { top: [1, TOP], upper: [2], mid: [3, wants(256)], leaf: [4, wants(256)] },
      ['top parent upper', 'upper parent mid', 'mid parent leaf'],
      mode,
    );
    lab.start().run(mode === 'waiting' ? 40 * DAY : DAY);
    const before = [keepFirst(leaf), keepFirst(mid)];
    for (const node of lab.nodes) node.crash();
    lab.run(days * DAY);
    lab.start();
    lab.run(45 * DAY);
    expect(leaf.local).toContain(before[0]);
    expect(mid.local).toContain(before[1]);
    expect([lab.nodes.flatMap(lapsed), lab.nodes.flatMap(kinds)]).toEqual([[], []]);
  });

  it('a child that comes back with no kept lease gives its prefix up', () => {
    const { lab, p, c, d } = family(mode);
    c.crash();
    lab.run(35 * DAY);
    keep(c);
    c.start();
    lab.run(HOUR);
    expect([p, c, d].flatMap(lapsed)).toEqual([]);
  });

  it('a parent never leases from lapsed space, and keeps it managed', () => {
    const { lab, p, c } = family(mode, { pools: [X] });
    c.crash();
    lab.run(35 * DAY);
    reload(p, wants(16));
    lab.run(60 * DAY);
    expect([p.managed, p.local, lapsed(p)]).toEqual([[X], [], [`${X} of 2`]]);
  });
});

it.each(['either', 'waiting'])(
  'under %s lapsed space is the last choice, and its lease is then lost',
  (mode) => {
    const { lab, c, d } = family(mode, ONE_PREFIX);
    c.crash();
    lab.run(35 * DAY);
    reload(d, wants(256));
    lab.run(3 * DAY);
    expect(d.pending.concat(d.local)).toEqual([]);
    lab.run(5 * DAY);
    expect(d.local).toEqual([X]);
    c.start();
    lab.run(HOUR);
    expect([outlook(c, 'awaited'), outlook(c, 'abandoned')]).toEqual([[], [X]]);
  },
);

it('under confirmation nobody gets lapsed space, however it wins, and the shortfall says why', () => {
  const { lab, c, d } = family('confirmation', ONE_PREFIX);
  c.crash();
  lab.run(35 * DAY);
  reload(d, wants(256));
  lab.run(30 * DAY);
  expect(wanted(d)).toContain(
    `${X} has lapsed and is kept for domain 2; if that domain is gone, run "mascctl forget 2"`,
  );
  for (const mode of ['either', 'waiting']) {
    reload(d, { 'win-by': mode });
    lab.run(20 * DAY);
    expect(d.local).toEqual([]);
  }
});

it('a child gets its lapsed prefix back though its parent has come to want it', () => {
  const { lab, p, c, prefix } = family('confirmation');
  c.crash();
  lab.run(35 * DAY);
  claim(p, prefix);
  c.start();
  lab.run(HOUR);
  expect([c.local, p.local]).toEqual([[prefix], []]);
});

it('a lapsed prefix is claimed from the parent that it came from, by a node that has only another', () => {
  const { lab, top, mid, a, b } = cast(
    { top: [1, OFFERS], mid: [2, { demand: [{ prefix: X, for: 'children' }] }], a: [3], b: [3] },
    ['top parent mid', 'mid parent a', 'top parent b', 'a internal b'],
  );
  lab.start().run(HOUR);
  claim(a, X);
  lab.run(HOUR);
  a.masc.unclaim(a.masc.status().demand[0]);
  keep(a);
  keep(b, '239.192.8.1');
  lab.cut(mid, a);
  lab.cut(top, b);
  lab.run(35 * DAY);
  lab.heal(top, b);
  lab.run(HOUR);
  expect([outlook(b, 'abandoned'), lapsed(mid).length > 0]).toEqual([[], true]);
  lab.heal(mid, a);
  lab.run(HOUR);
  expect([outlook(b, 'awaited'), outlook(b, 'abandoned')]).toEqual([[], []]);
});

it('a prefix that was won by silence, unheard, is kept for its holder too', () => {
  const { lab, p, c } = cast({ p: [1, OFFERS], c: [2] }, ['p parent c'], 'waiting');
  lab.start().run(2 * ROUND);
  claim(c, X);
  lab.run(HOUR);
  lab.cut(p, c);
  lab.run(5 * DAY);
  expect([c.local, lapsed(p)]).toEqual([[X], [`${X} of 2`]]);
  lab.heal(p, c);
  lab.run(HOUR);
  expect([heldBy(p, 2), lapsed(p)]).toEqual([[X], []]);
});

it('top-level siblings tell a newcomer of lapsed space', () => {
  const pools = [X];
  const { lab, a, b, c } = cast(
    { a: [1, { pools, ...wants(256) }], b: [2, { pools }], c: [3, { pools, ...wants(256) }] },
    ['a sibling b', 'b sibling c'],
    'either',
  );
  a.start();
  b.start();
  lab.run(ROUND + HOUR);
  a.crash();
  lab.run(35 * DAY);
  c.config.demand = [];
  c.start();
  lab.run(HOUR);
  expect(lapsed(c)).toEqual([`${X} of 1`]);
});

describe('ordinary churn', () => {
  it.each([
    ['with the extension', () => {}],
    ['with a plain child', speakPlainly],
  ])('leaves nothing lapsed %s', (_, dialect) => {
    const { lab, p, c } = cast(
      { p: [1, TOP], c: [2, wants(4096)], d: [3] },
      ['p parent c', 'p parent d'],
      'waiting',
    );
    dialect(lab, c);
    lab.start().run(4 * ROUND);
    reload(c, wants(256));
    for (let day = 0; day < 100; day++) {
      lab.run(DAY);
      expect(lab.nodes.flatMap(lapsed), `day ${day}`).toEqual([]);
    }
    expect([c.saw('prefix-expired').length > 0, p.saw('prefix-expired').length > 0]).toEqual([true, true]);
  });
});

it('a node does not give up what another node of its domain may need', () => {
  const { lab, p, a, b, c } = cast({ p: [1, OFFERS], a: [2], b: [2], c: [2] }, [
    'p parent a',
    'a internal b',
    'b internal c',
  ]);
  lab.start().run(HOUR);
  claim(c, X);
  lab.run(HOUR);
  keep(a);
  keep(b);
  keep(c, '239.192.8.1');
  for (const node of [a, b, c]) node.crash();
  lab.run(35 * DAY);
  a.start();
  b.start();
  lab.run(20 * DAY);
  expect(lapsed(p)).toEqual([`${X} of 2`]);
  c.start();
  lab.run(HOUR);
  expect([heldBy(p, 2), lapsed(p)]).toEqual([[X], []]);
});

it('a node whose clock is ahead does not give up what the other node still holds', () => {
  const { lab, p, a, b } = cast({ p: [1, OFFERS], a: [2], b: [2] }, ['p parent a', 'a internal b']);
  a.machine.skew = 2 * HOUR;
  lab.start().run(3 * HOUR);
  claim(a, X);
  lab.run(HOUR);
  keep(a);
  keep(b, '239.192.8.1');
  lab.cut(p, a);
  lab.run(35 * DAY);
  expect([lapsed(a), outlook(b, 'awaited')]).toEqual([[`${X} of 2`], [X]]);
});

it('addresses that a site leased by itself are claimed exactly, through every level', () => {
  const { lab, top, site } = cast({ top: [1, TOP], mid: [2], site: [3] }, [
    'top parent mid',
    'mid parent site',
  ]);
  keep(site, '239.192.8.1', '239.193.0.7', '239.10.0.1');
  lab.start().run(HOUR);
  expect([site.local, outlook(site, 'pools')]).toEqual([['239.192.8.1/32', '239.193.0.7/32'], TOP.pools]);
  expect(top.masc.status().shortfalls).toEqual([]);
});

it('a need is met in the sizes that policy allows, and not past a quota', () => {
  const { lab, p, c } = cast({ p: [1, OFFERS], c: [2] }, []);
  lab.link(p, 'parent', c, { policy: { 'min-size': 16, 'hard-quota': 16 } });
  keep(c, '239.192.8.1', '239.192.9.1');
  lab.start().run(DAY);
  expect([c.local, outlook(c, 'awaited')]).toEqual([['239.192.8.0/28'], ['239.192.9.1/32']]);
});

it("a sibling's demand stays clear of a need that cannot be met yet, and names it", () => {
  const { lab, p, c, d } = cast({ p: [1, ONE_PREFIX], c: [2], d: [3] }, ['p parent d']);
  lab.link(p, 'parent', c, { policy: { 'min-size': 8192 } });
  keep(c, '239.192.8.1');
  lab.start().run(HOUR);
  claim(d, X);
  lab.run(DAY);
  expect([d.local, outlook(c, 'awaited')]).toEqual([[], ['239.192.8.1/32']]);
  expect(wanted(d)).toContain('239.192.8.1/32 is in use, though not yet claimed, by domain 2');
});

it('a need that another domain holds further up is lost all the way down', () => {
  const { lab, rival, site } = cast(
    { top: [1, TOP], rival: [2, { ...TOP, demand: [{ prefix: Y }] }], mid: [3], site: [4] },
    ['top sibling rival', 'top parent mid', 'mid parent site'],
  );
  lab.start().run(HOUR);
  keep(site, '239.192.9.1');
  lab.run(HOUR);
  expect([rival.local, outlook(site, 'awaited'), outlook(site, 'abandoned')]).toEqual([
    [Y],
    [],
    ['239.192.9.1/32'],
  ]);
});

it('under a plain parent a child claims what is offered, and reports the rest', () => {
  const { lab, p, c } = cast({ p: [1, OFFERS], c: [2] }, ['p parent c'], 'waiting');
  speakPlainly(lab, p);
  lab.start().run(2 * ROUND);
  claim(c, X);
  lab.run(ROUND);
  keep(c, '239.192.8.1');
  c.masc.unclaim(c.masc.status().demand[0]);
  c.crash();
  lab.run(35 * DAY);
  reload(p, { demand: [] });
  lab.cut(p, c);
  p.crash(true);
  p.config.demand = [{ prefix: Y, for: 'children' }];
  p.start();
  lab.heal(p, c);
  c.start();
  lab.run(3 * ROUND);
  expect(wanted(c)).toContain('the parent does not offer it, and its software is too old to be asked for it');
  reload(p, OFFERS);
  lab.until(() => c.local.length > 0, 3 * ROUND);
  expect(c.local).toEqual([X]);
});

it('a mistyped pool is a problem at once, at the parent and in the outlook of all below', () => {
  const { lab, p, c, prefix } = family('confirmation', TOP);
  reload(p, { pools: ['239.196.0.0/14'] });
  lab.run(60);
  expect([kinds(p), outlook(c, 'ending')]).toEqual([['pool-missing'], [prefix]]);
  lab.run(40 * DAY);
  expect(outlook(c, 'awaited')).toEqual([prefix]);
  reload(p, TOP);
  lab.run(HOUR);
  expect([outlook(c, 'ending').includes(prefix), c.local.includes(prefix)]).toEqual([false, true]);
});

it('a list of needs that is longer than a message arrives whole', () => {
  const { lab, p, c } = cast({ p: [1, TOP], c: [2] }, ['p parent c'], 'waiting');
  const addresses = Array.from({ length: 200 }, (_, at) => `239.192.${at}.1`);
  keep(c, ...addresses);
  lab.start().run(HOUR);
  expect(p.pending).toEqual(addresses.map((address) => `${address}/32`));
});

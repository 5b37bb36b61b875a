import { describe, expect, it } from 'vitest';
import { formatPrefix, parsePrefix } from '../../../src/address/text.js';
import { DAY, HOUR, MINUTE, ROUND } from '../lab.js';
import { heldBy, reload } from '../mistakes/story.js';
import {
  claim,
  family,
  OFFERS,
  onWinning,
  pair,
  running,
  shared,
  TOP,
  twoParents,
  wants,
  X,
} from './cast.js';

function expectApart(lab, a, b, days) {
  for (let hour = 0; hour < 24 * days; hour += 6) {
    lab.run(6 * HOUR);
    expect(shared(a, b), `after ${hour + 6} hours`).toEqual([]);
  }
}

/** `c` wins X, and `p` does not hear of it. */
function winUnheard({ lab, p, c }) {
  claim(c, X);
  onWinning(lab, c, () => lab.cut(p, c));
  lab.run(1);
  expect([c.local, heldBy(p, c.config.domain)]).toEqual([[X], []]);
}

describe('an origin that wins and is cut off at once', () => {
  it.each(['confirmation', 'either', 'waiting'])(
    'keeps its space from a rival under %s, until it is forgotten',
    (mode) => {
      const all = family();
      const { lab, p, c, d } = all;
      winUnheard(all);
      reload(d, { 'win-by': mode });
      claim(d, X);
      expectApart(lab, c, d, 60);
      expect([c.local, d.local]).toEqual([[], []]);
      p.masc.forget(2);
      expectApart(lab, c, d, 3);
      expect([c.local, d.local]).toEqual([[], [X]]);
    },
  );

  it("has a late rival denied in the RFC's way", () => {
    const all = family();
    const { lab, d } = all;
    winUnheard(all);
    lab.run(5 * DAY);
    reload(d, { 'win-by': 'waiting' });
    d.crash(true);
    d.start();
    claim(d, X);
    lab.run(2 * ROUND);
    expect([d.local, d.saw('claim-denied').length > 0]).toEqual([[], true]);
  });

  it('keeps it though the arbiter crashes', () => {
    const all = family();
    const { lab, p, c, d } = all;
    winUnheard(all);
    p.restart();
    expect(p.machine.disk.snapshot.confirmed.map(formatPrefix)).toEqual([X]);
    claim(d, X);
    expectApart(lab, c, d, 10);
  });

  it("keeps it though the arbiter's clock leaps", () => {
    const all = family();
    const { lab, p, c, d } = all;
    winUnheard(all);
    p.machine.skew = d.machine.skew = 40 * DAY;
    for (const node of [p, d]) node.restart();
    claim(d, X);
    expectApart(lab, c, d, 10);
  });

  it('keeps a part of a pool for months', () => {
    const { lab, a, b } = pair();
    winUnheard({ lab, p: b, c: a });
    claim(b, X);
    expectApart(lab, a, b, 100);
    lab.heal(a, b);
    expectApart(lab, a, b, 3);
    expect([a.local, a.saw('clash')]).toEqual([[X], []]);
  });

  it.each([
    ['another parent', { o: [4, TOP] }, ['p sibling o', 'o parent c']],
    ['a child that it shares with its parent', { o: [4] }, ['p parent o', 'c parent o']],
    ['a sibling', { o: [4] }, ['p parent o', 'c sibling o']],
  ])('keeps it though its roll calls get through by %s', (_, nodes, links) => {
    const { lab, p, c, d } = running({ p: [1, OFFERS], c: [2], d: [3], ...nodes }, [
      'p parent c',
      'p parent d',
      ...links,
    ]);
    claim(c, X);
    onWinning(lab, c, () => lab.cut(p, c));
    claim(d, X);
    expectApart(lab, c, d, 10);
    expect(c.local).toEqual([X]);
  });

  it('keeps it though its roll calls get through by a second parent and a second node', () => {
    const { lab, p, c, e, d } = running({ p: [1, OFFERS], o: [4, TOP], c: [2], e: [2], d: [3] }, [
      'p sibling o',
      'p parent c',
      'p parent e',
      'o parent c',
      'o parent e',
      'c internal e',
      'p parent d',
    ]);
    claim(c, X);
    onWinning(lab, c, () => {
      for (const peer of [p, e]) lab.cut(c, peer);
    });
    claim(d, X);
    expectApart(lab, c, d, 10);
  });

  it('keeps it though it is a Zone TLD, whose roll calls get through at the top level', () => {
    const zone = '239.0.0.0/14';
    const { lab, p, c, d } = running(
      {
        p: [1, { ...OFFERS, pools: [...TOP.pools, zone] }],
        o: [4, { pools: [...TOP.pools, zone] }],
        c: [2, { pools: [zone] }],
        d: [3],
      },
      ['p parent c', 'p parent d', 'p sibling o', 'o sibling c'],
    );
    claim(c, X);
    onWinning(lab, c, () => lab.cut(p, c));
    claim(d, X);
    expectApart(lab, c, d, 10);
  });

  it('keeps it though a parent node that joins later denies the claim', () => {
    const all = family();
    const { lab, p, c, d } = all;
    winUnheard(all);
    const late = lab.add(1, { ...TOP, 'win-by': 'confirmation' });
    const away = lab.add(2);
    lab.link(p, 'internal', late);
    lab.link(late, 'parent', away, { policy: { 'max-size': 128 } });
    late.start();
    reload(p);
    lab.run(HOUR);
    claim(d, X);
    expectApart(lab, c, d, 5);
  });

  it('keeps it though its parent has no child configured any more', () => {
    const all = running({ p: [1, { ...TOP, ...wants(4096, { for: 'children' }) }], c: [2] }, ['p parent c']);
    const { lab, p, c } = all;
    lab.run(31 * DAY);
    winUnheard(all);
    reload(p, { peers: [], ...wants(4096) });
    expectApart(lab, c, p, 10);
  });

  it('keeps it though its parent shrinks', () => {
    const offers = { ...TOP, ...wants(4096, { for: 'children' }) };
    const all = running({ p: [1, offers], b: [3, TOP], c: [2] }, ['p sibling b', 'p parent c']);
    const { lab, p, b, c } = all;
    winUnheard(all);
    reload(p, { demand: [] });
    claim(b, X);
    expectApart(lab, c, b, 35);
  });

  it('keeps it though its parent sees no use for the space', () => {
    const { lab, p, b, c } = running({ p: [1, TOP], b: [3, TOP], c: [2] }, ['p sibling b', 'p parent c']);
    reload(c, wants(256));
    onWinning(lab, c, () => lab.cut(p, c));
    claim(b, c.local[0]);
    expectApart(lab, c, b, 35);
  });

  it("is in the way of its parent's release", () => {
    const all = family();
    winUnheard(all);
    all.lab.run(5 * DAY);
    expect(() => all.p.masc.release(parsePrefix('239.192.0.0/20'), false)).toThrow(/force/);
  });

  it("keeps it from the parent domain's own use", () => {
    const all = twoParents();
    const { lab, q, c, d } = all;
    d.crash();
    reload(q, { peers: q.config.peers.filter(({ role }) => role === 'internal') });
    winUnheard(all);
    claim(q, X);
    expectApart(lab, c, q, 35);
  });
});

it('an origin that gives up frees the space at once', () => {
  const { lab, p, q, c, d } = twoParents();
  p.machine.disk.isFull = true;
  claim(c, X);
  lab.run(MINUTE);
  expect(q.machine.disk.snapshot.confirmed.map(formatPrefix)).toEqual([X]);
  c.masc.release(parsePrefix(X), false);
  p.machine.disk.isFull = false;
  lab.run(1);
  claim(d, X);
  lab.run(10);
  expect([c.local, d.local]).toEqual([[], [X]]);
});

it('an origin that is down until its claim has lapsed frees the space when it is back', () => {
  const { lab, p, c, d } = twoParents();
  p.machine.disk.isFull = true;
  reload(c, { demand: [{ prefix: X }] });
  lab.run(MINUTE);
  c.crash();
  p.machine.disk.isFull = false;
  lab.run(3 * DAY);
  c.restart({ demand: [] });
  lab.run(HOUR);
  claim(d, X);
  lab.run(MINUTE);
  expect(d.local).toEqual([X]);
});

it('a parent node that missed the renewals does not give the space away', () => {
  const { lab, p, q, b, c } = running({ p: [1, TOP], q: [1, TOP], b: [3, TOP], c: [2, wants(256)] }, [
    'p internal q',
    'q sibling b',
    'p parent c',
  ]);
  const held = c.local;
  lab.cut(p, q);
  claim(b, held[0]);
  expectApart(lab, c, b, 70);
  lab.cut(p, c);
  lab.heal(p, q);
  expectApart(lab, c, b, 10);
  expect(c.local).toEqual(held);
});

it('a claim that was confirmed beats an earlier one that a short outage hid', () => {
  const { lab, p, c, d } = family('either');
  reload(d, { 'win-by': 'waiting' });
  lab.run(ROUND);
  lab.network.cut(p.address, d.address, 'silent');
  claim(d, X);
  lab.run(40 * HOUR);
  winUnheard({ lab, p, c });
  lab.heal(p, d);
  expectApart(lab, c, d, 1);
  lab.heal(p, c);
  expectApart(lab, c, d, 4);
  expect(c.local).toEqual([X]);
});

import { describe, expect, it } from 'vitest';
import { ClaimType } from '../../../src/masc/wire/claim.js';
import { awaiting, claim, family, OFFERS, running, TOP, wants, X, Y } from '../confirmation/cast.js';
import { DAY, HOUR, MINUTE } from '../lab.js';
import { kinds, reload, words } from '../mistakes/story.js';
import { keep, keepFirst, lapsed, outlook } from './plant.js';

/** Leaves on the disk what a file of this origin would give. */
function restartFrom(node, origin, image = node.machine.disk.image()) {
  node.crash();
  const { claims, demand, dropped, kept, leaf } = image.snapshot;
  const snapshot = origin === 'format 1' ? { claims, demand, dropped, kept, leaf } : image.snapshot;
  node.machine.disk.replace({
    ...image,
    snapshot: { ...snapshot, origin },
    heard: origin === 'format 1' ? [] : image.heard,
  });
  node.start();
}

describe('a parent that has lost state while a child is away', () => {
  function away(lose) {
    const all = family();
    const backup = all.p.machine.disk.image();
    claim(all.c, X);
    all.lab.run(HOUR);
    all.c.crash();
    lose(all.p, backup);
    claim(all.d, X);
    claim(all.d, Y);
    all.lab.run(10 * DAY);
    all.p.restart();
    all.lab.run(HOUR);
    return all;
  }

  const LOSSES = [
    ['in an upgrade from format 1', (p) => restartFrom(p, 'format 1')],
    ['to a backup', (p, backup) => restartFrom(p, 'backup', backup)],
    [
      'with its disk',
      (p) => {
        p.crash(true);
        p.start();
      },
    ],
  ];

  it.each(LOSSES)('%s confirms nothing until that child has spoken', (_, lose) => {
    const { lab, p, c, d } = away(lose);
    expect([d.local, kinds(p)]).toEqual([[], ['children-unheard']]);
    expect(words(p)).toContain('has not heard what child domain 2 holds');
    c.start();
    lab.run(HOUR);
    expect([c.local, d.local, kinds(p), outlook(p, 'untrusted')]).toEqual([[X], [Y], [], undefined]);
  });

  it('lists every child that it has not heard from', () => {
    const { lab, p, c, d } = family();
    for (const child of [c, d]) child.crash();
    restartFrom(p, 'backup');
    lab.run(HOUR);
    expect(words(p)).toContain('has not heard what child domains 2, 3 hold.');
  });

  it('names the child to its siblings, and goes on once that is forgotten', () => {
    const { lab, p, d } = away(LOSSES[0][1]);
    expect(awaiting(d)).toContain('has lost state, and has not heard from its child domain 2 since');
    expect(p.masc.forget(2).wasAwaited).toBe(true);
    lab.run(HOUR);
    expect([d.local, kinds(p)]).toEqual([['239.192.8.0/24', Y], []]);
  });
});

describe('a site that loses its disk', () => {
  it.each([0, 35])(
    'and is off for %d days keeps its prefix, but trusts no lease in it until told to',
    (days) => {
      const { lab, p, c } = running({ p: [1, OFFERS], c: [2, wants(256)] }, ['p parent c']);
      const prefix = keepFirst(c);
      c.crash(true);
      keep(c);
      c.config.demand = [];
      lab.run(days * DAY);
      // The evidence comes only after a start with no link.
      lab.cut(p, c);
      c.start();
      lab.run(HOUR);
      expect(outlook(c, 'untrusted')).toBeUndefined();
      c.restart();
      lab.heal(p, c);
      lab.run(HOUR);
      c.restart();
      lab.run(70 * DAY);
      expect([c.local, outlook(c, 'untrusted')]).toEqual([[prefix], [prefix]]);

      reload(c, { demand: [{ prefix: Y }] });
      lab.run(MINUTE);
      expect([c.local.includes(Y), outlook(c, 'untrusted')]).toEqual([true, [prefix]]);
      expect([c.masc.trustLeases(), c.masc.trustLeases()]).toEqual([true, false]);
      c.restart();
      expect(outlook(c, 'untrusted')).toBeUndefined();
    },
  );
});

it('an upgrade from format 1 and an added server leave the leases trusted', () => {
  const { lab, p, c } = running({ p: [1, OFFERS], c: [2, wants(256)] }, ['p parent c']);
  const prefix = keepFirst(c);
  restartFrom(c, 'format 1');
  const added = lab.add(2, { 'win-by': 'confirmation' });
  lab.link(c, 'internal', added);
  lab.link(p, 'parent', added);
  keep(added);
  for (const node of [p, c]) reload(node);
  added.start();
  lab.run(HOUR);
  expect([added.local, outlook(c, 'untrusted'), outlook(added, 'untrusted')]).toEqual([
    [prefix],
    undefined,
    undefined,
  ]);
});

it("a server that made none of its domain's claims learns from its old need list that it has lost its disk", () => {
  const { lab, a, b } = running({ a: [1, { ...TOP, ...wants(256) }], b: [1, TOP] }, ['a internal b']);
  b.crash(true);
  keep(b);
  lab.run(HOUR);
  b.start();
  lab.run(HOUR);
  expect([outlook(b, 'untrusted'), outlook(a, 'untrusted')]).toEqual([a.local, undefined]);
});

it('a claim that was confirmed and never won is no evidence, and does not stay lapsed', () => {
  const { lab, p, c } = family();
  keep(c);
  const saved = () => p.machine.disk.snapshot.confirmed.length > 0;
  claim(c, X);
  lab.until(saved, HOUR);
  lab.cut(p, c);
  c.masc.unclaim(c.masc.status().demand[0]);
  c.crash();
  lab.run(35 * DAY);
  expect(lapsed(p)).toEqual([`${X} of 2`]);
  lab.heal(p, c);
  c.start();
  lab.run(HOUR);
  expect([outlook(c, 'untrusted'), lapsed(p), c.local]).toEqual([undefined, [], []]);
});

it('a site without its disk hears of a prefix that has only just run out, though its clock is ahead', () => {
  const { lab, p, c } = running({ p: [1, OFFERS], c: [2, wants(256)] }, ['p parent c']);
  const [{ expires }] = c.sets.local;
  const prefix = keepFirst(c);
  c.crash(true);
  keep(c);
  c.machine.skew = 6 * HOUR;
  lab.run(expires + 20 * HOUR - lab.now);
  expect(lapsed(p)).toEqual([]);
  c.start();
  lab.run(HOUR);
  expect(outlook(c, 'untrusted')).toEqual([prefix]);
});

it('a parent without its disk does not take its old local space for fresh, though it has begun to claim it', () => {
  const { lab, mid, leaf } = running({ top: [1, OFFERS], mid: [2, wants(256)], leaf: [3] }, [
    'top parent mid',
    'mid parent leaf',
  ]);
  const prefix = keepFirst(mid);
  lab.cut(mid, leaf);
  mid.crash(true);
  keep(mid);
  mid.start();
  lab.run(HOUR);
  expect(mid.pending).toEqual([prefix]);
  lab.heal(mid, leaf);
  lab.run(HOUR);
  expect(outlook(mid, 'untrusted')).toEqual([prefix]);
});

it('a domain that holds space for children, and has none to remind it, trusts none of its old space', () => {
  const demand = [{ addresses: 256 }, { addresses: 512, for: 'children' }];
  const { lab, c } = running({ p: [1, OFFERS], c: [2, { demand }] }, ['p parent c']);
  const prefix = keepFirst(c);
  c.crash(true);
  keep(c);
  lab.run(35 * DAY);
  c.start();
  lab.run(HOUR);
  expect([c.local, outlook(c, 'untrusted')]).toEqual([[prefix], [prefix]]);
});

it.each(['confirmation', 'waiting'])(
  'under %s, a child that doubts its clock still reminds its parent of its prefix',
  (mode) => {
    const { lab, p, c } = running({ p: [1, OFFERS], c: [2], d: [3] }, ['p parent c', 'p parent d']);
    claim(c, X);
    lab.run(HOUR);
    keep(c, '239.192.8.1');
    c.crash();
    lab.run(35 * DAY);
    p.config['win-by'] = mode;
    const { snapshot, ...image } = p.machine.disk.image();
    lab.nodes[2].crash();
    restartFrom(p, 'backup', { ...image, snapshot: { ...snapshot, lapseRecords: undefined } });
    p.masc.forget(3);
    claim(p, X);
    lab.run(HOUR);
    c.start();
    lab.run(5 * DAY);
    expect([p.local, c.local]).toEqual([[], [X]]);
  },
);

it('a site that loses its disk with a renewal under way still hears that it held its prefix', () => {
  const { lab, p, c } = running({ p: [1, OFFERS], c: [2, wants(256)] }, ['p parent c']);
  const prefix = keepFirst(c);
  lab.until(
    () => p.machine.disk.snapshot.confirmed.some(({ type }) => type === ClaimType.CLAIM_TO_EXPAND),
    10 * DAY,
  );
  c.crash(true);
  keep(c);
  lab.run(40 * DAY);
  c.start();
  lab.run(HOUR);
  expect(outlook(c, 'untrusted')).toEqual([prefix]);
});

it('a child that returns after "trust leases" does not undo it', () => {
  const { lab, p, c } = running({ p: [1, { ...TOP, ...wants(256) }], c: [2] }, ['p parent c']);
  const prefix = keepFirst(p);
  const backup = p.machine.disk.image();
  lab.run(5 * DAY);
  c.crash();
  restartFrom(p, 'backup', backup);
  lab.run(HOUR);
  expect([outlook(p, 'untrusted'), p.masc.trustLeases()]).toEqual([[prefix], true]);
  c.start();
  lab.run(HOUR);
  expect(outlook(p, 'untrusted')).toBeUndefined();
});

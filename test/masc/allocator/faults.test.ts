import { expect, it } from 'vitest';
import { DAY, HOUR, Lab, POOL, ROUND } from '../lab.js';
import { disjoint, family, siblings, strangers, wants } from '../topologies.js';

const excursion = (lab, node, by, time = 60) => {
  node.machine.skew = by;
  lab.run(time);
  node.machine.skew = 0;
};

it('a sibling whose clock was wrong for a minute does not take our prefix', () => {
  const { lab, a, b } = siblings(wants(256), {});
  lab.start().run(3 * ROUND);
  excursion(lab, b, 60 * DAY);
  b.masc.claim({ addresses: 256, within: { address: 0xe0000000, length: 4 }, purpose: 'local' });
  lab.run(ROUND + HOUR);
  expect([a.saw('clash').length, disjoint([a, b])]).toEqual([0, true]);
});

it('a child whose clock was wrong for a minute has its prefix again', () => {
  const { lab, child } = family([wants(256)]);
  lab.start().run(4 * ROUND);
  const held = child.local;
  excursion(lab, child, 60 * DAY);
  lab.run(HOUR);
  expect(child.local).toEqual(held);
});

it('a sibling that booted with a slow clock does not take our prefix', () => {
  const { lab, a, b } = siblings(wants(256), {});
  lab.start().run(3 * ROUND);
  b.crash();
  b.machine.skew = -400 * DAY;
  b.start();
  lab.run(600);
  b.machine.skew = 0;
  b.masc.claim({ addresses: 256, within: { address: 0xe0000000, length: 4 }, purpose: 'local' });
  lab.run(ROUND + HOUR);
  expect([a.saw('clash').length, disjoint([a, b])]).toEqual([0, true]);
});

it('a sibling whose clock stays two days slow cannot veto renewals', () => {
  const { lab, a, b } = siblings(wants(256), {});
  lab.start().run(3 * ROUND);
  const held = a.local;
  b.machine.skew = -2 * DAY;
  lab.run(40 * DAY);
  expect([a.local, a.saw('prefix-expired').length]).toEqual([held, 0]);
});

it('a leaf with a full disk that gains a child', () => {
  const lab = new Lab();
  const parent = lab.add(1, { pools: [POOL], ...wants(256) });
  lab.start().run(ROUND);
  const child = lab.add(2, wants(256));
  lab.link(parent, 'parent', child);
  parent.machine.disk.isFull = true;
  parent.restart();
  child.start();
  lab.run(2 * ROUND);
  expect([parent.local, disjoint([parent, child])]).toEqual([['239.192.0.0/24'], true]);
});

it('a node that lost its disk hears the parent before the internal peer that has the children', () => {
  const lab = new Lab();
  const top = lab.add(1, { pools: [POOL], ...wants(4096, { for: 'children' }) });
  const [a, b, child] = [lab.add(2), lab.add(2), lab.add(3, wants(256))];
  lab.link(top, 'parent', a);
  lab.link(top, 'parent', b);
  lab.link(a, 'internal', b);
  lab.link(b, 'parent', child);
  lab.start().run(6 * ROUND);
  expect([child.local.length, disjoint([a, child])]).toEqual([1, true]);
  lab.cut(a, b);
  a.crash(true);
  a.start();
  lab.run(60);
  expect([a.local, disjoint([a, child])]).toEqual([[], true]);
});

it.each([1])('waiting-period 2s, restarts and a lost disk, seed %i', (seed) => {
  const lab = new Lab(seed, { 'waiting-period': '2s', 'hold-time': '240s', 'connect-retry': '30s' });
  const top = lab.add(1, { pools: [POOL], ...wants(256) });
  const kids = [2, 3].map((d) => lab.add(d, wants(256)));
  for (const k of kids) lab.link(top, 'parent', k);
  lab.start().run(HOUR);
  const held = lab.nodes.map((n) => n.local);
  expect(held.map((h) => h.length)).toEqual([1, 1, 1]);
  for (const n of lab.nodes) {
    n.crash(true);
    n.start();
    lab.run(900);
  }
  expect(lab.nodes.map((n) => n.local)).toEqual(held);
  expect(lab.nodes.flatMap((n) => n.saw('claim-sent')).length).toBeLessThan(20);
});

it.each(['sibling', 'parent'])('a %s that forgot our prefix between renewals does not cost us it', (who) => {
  const keys = { ...wants(256), timers: { 'renew-interval': '10d' } };
  const w = who === 'sibling' ? siblings(keys, {}) : family([keys]);
  const [a, b] = [w.a ?? w.child, w.b ?? w.parent];
  w.lab.start().run(3 * ROUND);
  const held = a.local;
  excursion(w.lab, b, 60 * DAY);
  w.lab.run(40 * DAY);
  expect([a.local, a.saw('prefix-expired').length]).toEqual([held, 0]);
});

it('a sibling that adds a max-lifetime cannot veto renewals', () => {
  const { lab, a, b } = siblings(wants(256), {});
  lab.start().run(3 * ROUND);
  const held = a.local;
  b.config.peers[0].policy = { 'max-lifetime': '7d' };
  b.restart();
  lab.run(40 * DAY);
  expect([a.local, a.saw('prefix-expired').length]).toEqual([held, 0]);
});

it('a full disk on the internal peer of a node with children', () => {
  const lab = new Lab();
  const [a, b] = [1, 1].map((domain) => lab.add(domain, { pools: [POOL], ...wants(256) }));
  lab.link(a, 'internal', b);
  lab.start().run(2 * ROUND);
  const child = lab.add(2, wants(256));
  lab.link(b, 'parent', child);
  a.machine.disk.isFull = true;
  b.restart();
  child.start();
  lab.run(4 * ROUND);
  expect([child.local.length, disjoint([a, child])]).toEqual([1, true]);
});

it.each([
  [5, 'top'],
  [26, 'child'],
  [26, 'top'],
  [25, 'top'],
  [5, 'child'],
  [25, 'child'],
  [-20, 'top'],
  [-20, 'child'],
])('a holder whose clock is %i days off for an hour (%s) stays known and keeps its prefix', (days, kind) => {
  const keys = { ...wants(256), timers: { 'renew-interval': '4d' } };
  const w = kind === 'top' ? siblings(keys, {}) : family([keys]);
  const [a, b] = [w.a ?? w.child, w.b ?? w.parent];
  w.lab.start().run(kind === 'top' ? 3 * DAY : 5 * DAY);
  const held = a.local;
  excursion(w.lab, a, days * DAY, HOUR);
  for (let day = 0; day < 60; day++) {
    w.lab.run(DAY);
    expect([day, a.local]).toEqual([day, held]);
    expect([
      day,
      b.masc.holders(a.sets.local[0]).some((h) => h.domain === a.config.domain && !h.pending),
    ]).toEqual([day, true]);
  }
});

it('a clash whose loser has a full disk, and restarts', () => {
  const { lab, a, b, meet } = strangers();
  lab.start().run(ROUND + HOUR);
  a.machine.disk.isFull = b.machine.disk.isFull = true;
  meet();
  lab.run(HOUR);
  expect(disjoint([a, b])).toBe(true);
  a.machine.disk.isFull = b.machine.disk.isFull = false;
  lab.run(HOUR);
  a.restart();
  b.restart();
  expect([disjoint([a, b]), a.local.length + b.local.length]).toEqual([true, 1]);
});

it('siblings under two parents, with lost disks', () => {
  const lab = new Lab();
  const tops = [1, 2].map((d) => lab.add(d, { pools: [POOL], ...wants(1024, { for: 'children' }) }));
  const kids = [3, 4].map((d) => lab.add(d, wants(768)));
  lab.link(tops[0], 'sibling', tops[1]);
  lab.link(kids[0], 'sibling', kids[1]);
  for (const t of tops) for (const k of kids) lab.link(t, 'parent', k);
  lab.start().run(6 * ROUND);
  const held = kids.map((k) => k.local);
  for (const n of lab.nodes) {
    n.crash(true);
    n.start();
    lab.run(HOUR);
    expect(kids.map((k) => k.local)).toEqual(held);
  }
  lab.run(35 * DAY);
  expect([disjoint(kids), kids.map((k) => k.local)]).toEqual([true, held]);
});

import { describe, expect, it } from 'vitest';
import { covers } from '../../../src/address/prefix.js';
import { totalSize } from '../../../src/address/prefix-set.js';
import { DAY, HOUR, Lab, MINUTE, POOL, ROUND } from '../lab.js';
import { disjoint, family, siblings, strangers, wants } from '../topologies.js';

describe('§5.1 claiming space', () => {
  it('sends a claim after a random delay, and wins it after the waiting period', () => {
    const lab = new Lab();
    const node = lab.add(1, { pools: [POOL], ...wants(256) });
    lab.start();
    expect(node.masc.status().shortfalls).toMatchObject([{ cause: 'delay', addresses: 256 }]);
    lab.run(10 * MINUTE);
    expect([node.pending, node.managed]).toEqual([['239.192.0.0/24'], []]);
    lab.run(ROUND);
    const [sent, won] = [node.saw('claim-sent')[0], node.saw('claim-won')[0]];
    expect(sent.at).toBeGreaterThan(0);
    expect(won.at - sent.at).toBeCloseTo(48 * HOUR, 1);
    expect(won.claim).toMatchObject({
      timestamp: sent.claim.timestamp,
      lifetime: 30 * DAY,
      holdtime: 30 * DAY,
    });
    expect([node.managed, node.local]).toEqual([['239.192.0.0/24'], ['239.192.0.0/24']]);
  });

  it('makes the later of two colliding claims pick other space', () => {
    const { lab, a, b, meet } = strangers();
    lab.start().run(HOUR);
    expect(a.pending).toEqual(b.pending);
    const [early, late] = [a, b].sort((x, y) => x.saw('claim-sent')[0].at - y.saw('claim-sent')[0].at);
    meet();
    lab.run(ROUND + HOUR);
    expect([early.saw('collision').length, late.saw('collision').length]).toEqual([0, 1]);
    expect([early.local, late.local]).toEqual([['239.192.0.0/24'], ['239.194.0.0/24']]);
    expect(lab.errors).toEqual([]);
  });

  it('does not let a step of the clock shorten the waiting period', () => {
    const { lab, a } = siblings();
    lab.start().run(HOUR);
    a.machine.skew = 23 * HOUR;
    lab.run(46 * HOUR);
    expect([a.pending.length, a.managed]).toEqual([1, []]);
    lab.run(2 * HOUR);
    expect(a.managed).toHaveLength(1);
  });

  it('claims IPv4 and IPv6 side by side', () => {
    const lab = new Lab();
    const demand = [{ addresses: 256 }, { addresses: 65536, within: 'ff18::/16' }];
    const parent = lab.add(1, { pools: [POOL, 'ff18::8000:0/97'] });
    const child = lab.add(2, { demand });
    lab.link(parent, 'parent', child);
    lab.start().run(3 * ROUND);
    expect(child.local).toEqual(['239.192.0.0/24', 'ff18::8000:0/112']);
  });

  it('claims exactly the prefix that demand names, and says who is in the way', () => {
    const exact = { demand: [{ prefix: '239.192.8.0/24' }] };
    const { lab, kids } = family([exact, exact], wants(4096, { for: 'children' }));
    lab.start().run(3 * ROUND);
    const [winner, loser] = kids[0].local.length > 0 ? kids : kids.toReversed();
    expect([winner.local, loser.local]).toEqual([['239.192.8.0/24'], []]);
    expect(loser.masc.status().shortfalls[0].text).toBe(
      `domain ${winner.config.domain} has claimed 239.192.8.0/24`,
    );
  });
});

describe('§4.1 and §12.2 managed and local space', () => {
  it("gives children and the parent's own use disjoint parts of the parent's space", () => {
    const parentKeys = { demand: [{ addresses: 4096, for: 'children' }, { addresses: 256 }] };
    const { lab, parent, kids } = family([wants(256), wants(512), wants(256)], parentKeys);
    lab.start().run(ROUND);
    expect([totalSize(parent.sets.managed), parent.local]).toEqual([4352, []]);
    lab.run(2 * ROUND);
    expect([parent, ...kids].map((node) => totalSize(node.sets.local))).toEqual([256, 256, 512, 256]);
    expect(disjoint([parent, ...kids])).toBe(true);
    for (const holding of kids.flatMap((kid) => kid.sets.managed)) {
      const cover = parent.sets.managed.find((prefix) => covers(prefix, holding));
      expect(holding.expires).toBeLessThanOrEqual(cover.expires);
    }
    expect(lab.errors).toEqual([]);
  });

  it('takes local space from inside a prefix that it manages for children', () => {
    const demand = [
      { prefix: '239.192.0.0/20', for: 'children' },
      { addresses: 256, within: '239.192.4.0/22' },
    ];
    const { lab, parent } = family([], { demand });
    lab.start().run(2 * ROUND);
    expect([parent.local, parent.saw('shortfall')]).toEqual([['239.192.4.0/24'], []]);
  });

  it('announces what a leaf uses before its first child can take it', () => {
    const lab = new Lab();
    const parent = lab.add(1, { pools: [POOL], ...wants(256) });
    lab.start().run(ROUND);
    const child = lab.add(2, wants(256));
    lab.link(parent, 'parent', child);
    parent.restart();
    expect(parent.local).toEqual(['239.192.0.0/24']);
    child.start();
    lab.run(3 * ROUND);
    expect([parent.local, child.local.length, disjoint([parent, child])]).toEqual([
      ['239.192.0.0/24'],
      1,
      true,
    ]);
  });

  it('stops using a prefix when it expires', () => {
    const { lab, parent, kids } = family([wants(256)]);
    const [child] = kids;
    lab.start().run(2 * ROUND);
    parent.crash();
    lab.run(3 * DAY);
    const { expires } = child.sets.local[0];
    lab.run(expires - lab.now - 2);
    expect(child.local).toHaveLength(1);
    lab.run(3);
    expect([child.local, child.managed, child.saw('prefix-expired').length]).toEqual([[], [], 1]);
    expect(child.masc.status().shortfalls).toMatchObject([{ cause: 'no-parent' }]);
  });
});

describe('§13 restarts', () => {
  it('comes back with what it held', () => {
    const { lab, a } = siblings();
    lab.start().run(ROUND + HOUR);
    const before = a.sets;
    a.restart();
    expect([a.sets.managed, a.sets.local]).toEqual([before.managed, before.local]);
  });

  it('keeps the place of a pending claim', () => {
    const { lab, a } = siblings();
    lab.start().run(DAY);
    a.restart();
    lab.run(DAY + HOUR);
    expect(a.saw('claim-sent')).toHaveLength(1);
    expect(a.saw('claim-won')[0].at - a.saw('claim-sent')[0].at).toBeCloseTo(48 * HOUR, -1);
  });

  it('does not win a pending claim before it has heard its peers', () => {
    const { lab, a, b } = siblings();
    lab.start().run(DAY);
    lab.cut(a, b);
    a.restart();
    expect(a.sets.pending[0].blocked).toMatch(/waits to hear/);
    lab.run(DAY + HOUR);
    expect([a.managed, a.saw('claim-dropped').length]).toEqual([[], 1]);
  });

  it('starts afresh if the holdtime passed while it was down', () => {
    const { lab, a } = siblings();
    lab.start().run(HOUR);
    a.crash();
    lab.run(3 * DAY);
    a.start();
    lab.run(DAY);
    expect([a.managed, a.saw('claim-sent').length]).toEqual([[], 2]);
  });

  it('announces nothing that it could not save', () => {
    const { lab, a, b } = siblings();
    a.machine.disk.isFull = true;
    lab.start().run(ROUND);
    expect(b.masc.claims().filter((claim) => claim.domain === 1)).toEqual([]);
    expect(a.masc.status().shortfalls).toMatchObject([{ cause: 'storage' }]);
    expect(a.saw('storage-failed')).toHaveLength(1);
    a.machine.disk.isFull = false;
    lab.run(ROUND);
    expect([a.local.length, disjoint([a, b])]).toEqual([1, true]);
  });
});

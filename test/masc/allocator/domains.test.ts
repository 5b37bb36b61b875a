import { describe, expect, it } from 'vitest';
import { covers } from '../../../src/address/prefix.js';
import { DAY, HOUR, Lab, POOL, ROUND } from '../lab.js';
import { disjoint, family, size, wants } from '../topologies.js';

const forChildren = wants(4096, { for: 'children' });

function twoNodeDomain(first = wants(256), second = first, seed = 1) {
  const lab = new Lab(seed);
  const parent = lab.add(1, { pools: [POOL], ...forChildren });
  const [a, b] = [lab.add(2, first), lab.add(2, second)];
  lab.link(parent, 'parent', a);
  lab.link(parent, 'parent', b);
  lab.link(a, 'internal', b);
  return { lab, parent, a, b };
}

describe('internal peers', () => {
  it('make one claim for one demand', () => {
    const { lab, a, b } = twoNodeDomain();
    lab.start().run(10 * ROUND);
    expect([size(a), b.local]).toEqual([256, a.local]);
    expect(a.saw('claim-sent').length + b.saw('claim-sent').length).toBe(1);
    expect(lab.errors).toEqual([]);
  });

  it('drop one of two claims that crossed', () => {
    const { lab, a, b } = twoNodeDomain();
    lab.network.setDelay(a.address, b.address, 60);
    lab.start().run(ROUND + 0.5 * HOUR);
    for (const node of [a, b])
      node.masc.claim({ addresses: 4096 / 4, within: { address: 0xe0000000, length: 4 }, purpose: 'local' });
    for (const other of lab.nodes) if (other !== b) lab.network.cut(b.address, other.address, 'silent');
    lab.run(HOUR);
    for (const other of lab.nodes) if (other !== b) lab.heal(b, other);
    lab.run(2 * ROUND);
    expect([size(a), b.local]).toEqual([1280, a.local]);
  });

  it('renew a prefix whose originator is gone, even with no demand of their own', () => {
    const { lab, a, b } = twoNodeDomain(wants(256), {});
    lab.start().run(3 * ROUND);
    const held = a.local;
    a.crash();
    lab.run(90 * DAY);
    expect([b.active, b.saw('prefix-expired')]).toEqual([held, []]);
    a.start();
    lab.run(90 * DAY);
    expect([a.active, b.active]).toEqual([held, held]);
  });

  it('claim through a peer that has the link to the parent', () => {
    const { lab, child } = family([{}]);
    const inner = lab.add(10, wants(256));
    lab.link(child, 'internal', inner);
    lab.start().run(60 * DAY);
    expect([size(inner), child.local, lab.errors]).toEqual([256, inner.local, []]);
  });

  it('stop being a leaf when a peer has children', () => {
    const lab = new Lab();
    const [a, b] = [1, 1].map((domain) => lab.add(domain, { pools: [POOL], ...wants(256) }));
    const child = lab.add(2, wants(256));
    lab.link(a, 'internal', b);
    lab.link(b, 'parent', child);
    lab.start().run(5 * ROUND);
    expect([size(a), size(child), b.local, disjoint([a, child])]).toEqual([256, 256, a.local, true]);
  });
});

describe('§14 a node that lost its disk', () => {
  it('learns its prefix back from its parent', () => {
    const { lab, child } = family([wants(256)]);
    lab.start().run(3 * ROUND);
    const held = child.local;
    child.crash(true);
    child.start();
    lab.run(60 * DAY);
    expect([child.local, child.saw('claim-sent').length]).toEqual([held, 1]);
  });

  it("learns its space and its children's claims, though the children speak first", () => {
    const { lab, parent: top, child: middle } = family([wants(1024, { for: 'children' })]);
    const leaf = lab.add(20, wants(256));
    lab.link(middle, 'parent', leaf);
    lab.start().run(4 * ROUND);
    const held = middle.managed;
    lab.cut(top, middle);
    middle.crash(true);
    middle.start();
    lab.run(HOUR);
    lab.heal(top, middle);
    lab.run(HOUR);
    expect(middle.managed).toEqual(held);
    expect(middle.masc.holders(leaf.sets.local[0]).map((holder) => holder.domain)).toContain(20);
  });
});

describe('§4.4 and §12.5 several parents', () => {
  function twoProviders() {
    const lab = new Lab();
    const [old, next] = [1, 2].map((domain) => lab.add(domain, { pools: [POOL], ...forChildren }));
    const child = lab.add(3, wants(256));
    lab.link(old, 'sibling', next);
    lab.link(old, 'parent', child);
    return { lab, old, next, child };
  }

  it('claims from one of them, and tells the other nothing of it', () => {
    const { lab, old, next, child } = twoProviders();
    lab.link(next, 'parent', child);
    lab.start().run(4 * ROUND);
    const hears = [old, next].filter((parent) => parent.masc.claims().some((claim) => claim.domain === 3));
    expect([size(child), hears.length, lab.errors]).toEqual([256, 1, []]);
  });

  it.each(['former-parents', 'removal'])("uses a former provider's prefix until it expires, by %s", (how) => {
    const { lab, next, child } = twoProviders();
    lab.start().run(3 * ROUND);
    const [before] = child.sets.local;
    if (how === 'removal') child.config.peers = [];
    lab.link(next, 'parent', child);
    next.restart();
    child.restart(how === 'removal' ? {} : { 'former-parents': [1] });
    lab.run(2 * ROUND);
    expect(child.sets.local.filter((holding) => holding.deprecated)).toMatchObject([
      { address: before.address },
    ]);
    lab.run(32 * DAY);
    expect(child.sets.local.map((holding) => covers(next.sets.managed[0], holding))).toEqual([true]);
  });
});

import { describe, expect, it } from 'vitest';
import { aggregate } from '../../../src/address/prefix-set.js';
import { ScriptedPeer } from '../claims/scripted.js';
import { DAY, HOUR, Lab, POOL, ROUND } from '../lab.js';
import { family, siblings, size, wants } from '../topologies.js';

function reload(node, changes) {
  Object.assign(node.config, changes);
  node.masc.reconfigure(node.settings);
}

describe('addresses that no dynamic group can have (RFC 3307 §4.3)', () => {
  const pools = ['ff18::/96'];
  const v6 = (addresses) => wants(addresses, { within: 'ff18::/16' });

  it('are not chosen, though they are the largest free block', () => {
    const { lab, a, b } = siblings({ pools, ...v6(256) }, { pools });
    lab.start().run(HOUR);
    reload(b, v6(256));
    lab.run(ROUND);
    expect([a.local, b.local]).toEqual([['ff18::8000:0/120'], ['ff18::c000:0/120']]);
  });

  it('are chosen where there are no others', () => {
    const { lab, a } = siblings({ pools: ['ff18::/112'], ...v6(256) }, { pools: ['ff18::/112'] });
    lab.start().run(ROUND);
    expect(a.local).toEqual(['ff18::/120']);
  });

  it.each([
    ['ff18::/96', 2 ** 32, 'ff18::8000:0/120'],
    ['239.0.0.0/16', 1024, '239.0.1.0/24'],
  ])('are not what is kept of %s when demand falls', (within, addresses, kept) => {
    const { lab, a } = siblings({ pools: [within], ...wants(addresses, { within }) }, { pools: [within] });
    lab.start().run(ROUND);
    reload(a, wants(256, { within }));
    lab.run(8 * ROUND);
    expect(a.active).toEqual([kept]);
  });

  it('are not what is taken back when demand returns', () => {
    const { lab, a } = siblings({ pools, ...v6(2 ** 32) }, { pools });
    lab.start().run(ROUND);
    reload(a, { demand: [] });
    lab.run(3 * ROUND);
    reload(a, v6(256));
    lab.run(HOUR);
    expect(a.active).toEqual(['ff18::8000:0/120']);
  });
});

describe('exclude', () => {
  it("moves a parent's own use out of space that it goes on managing", () => {
    const demand = [{ addresses: 1024, for: 'children' }, { addresses: 256 }];
    const { lab, parent } = family([], { demand });
    lab.start().run(3 * ROUND);
    reload(parent, { exclude: ['239.192.0.0/16'] });
    lab.run(40 * DAY);
    expect([size(parent), parent.masc.status().shortfalls]).toEqual([256, []]);
  });

  it('moves a child out of space that its parent excludes too', () => {
    const { lab, parent, child } = family([wants(256)]);
    lab.start().run(3 * ROUND);
    for (const node of [parent, child]) reload(node, { exclude: ['239.192.0.0/16'] });
    lab.run(4 * ROUND);
    const moved = child.local;
    lab.run(40 * DAY);
    expect([size(child), child.local, child.saw('prefix-deprecated')]).toEqual([256, moved, []]);
  });

  it.each([
    ['parent', 'the pool is full outside "exclude" (239.192.0.0/14)'],
    ['child', 'the parent has no room outside "exclude", and is asked for more'],
  ])('is named when it leaves the %s no room', (who, text) => {
    const keys = { exclude: [POOL], ...wants(256) };
    const domains = who === 'parent' ? family([], keys) : family([keys]);
    domains.lab.start().run(2 * ROUND);
    expect(domains[who].masc.status().shortfalls.map((shortfall) => shortfall.text)).toEqual([text]);
  });
});

describe('§17.1.5 falling demand', () => {
  it('gives space back in one range while another lacks room', () => {
    const unmet = { addresses: 256, within: 'ff18::/16' };
    const { lab, child } = family([{ demand: [unmet, { addresses: 1024 }] }]);
    lab.start().run(2 * ROUND);
    reload(child, { demand: [unmet, { addresses: 256 }] });
    lab.run(6 * ROUND);
    expect(size(child)).toBe(256);
  });

  it('does not make a child move where there is no room for it', () => {
    const { lab, parent, child } = family([wants(256)], wants(4096));
    lab.start().run(5 * ROUND);
    reload(parent, { demand: [] });
    lab.run(20 * DAY);
    expect([size(child), child.saw('prefix-deprecated')]).toEqual([256, []]);
  });

  it('does not deprecate the block that it has just won for its own use', () => {
    const forChildren = { prefix: '239.192.0.0/22', for: 'children' };
    const scattered = { demand: [{ prefix: '239.192.0.0/32' }, { prefix: '239.192.2.0/32' }] };
    const { lab, parent } = family([scattered], { demand: [forChildren] });
    lab.start().run(5 * ROUND);
    reload(parent, { demand: [{ addresses: 512 }, { addresses: 512, for: 'children' }] });
    lab.run(2 * ROUND + HOUR);
    expect(parent.saw('prefix-deprecated').length).toBeLessThan(3);
    expect(size(parent)).toBe(512);
  });
});

it('§5.2: a child claims no space that would expire before it could be renewed', () => {
  const { lab, parent, child } = family([{}]);
  lab.start().run(ROUND);
  reload(parent, { demand: [] });
  lab.until(() => parent.active.length === 0);
  lab.run(parent.sets.managed[0].expires - lab.now - 3 * DAY);
  reload(parent, wants(4096, { for: 'children' }));
  reload(child, wants(256));
  lab.run(5 * ROUND);
  expect([size(child), child.saw('prefix-expired')]).toEqual([256, []]);
});

describe('§11.3.3 denial', () => {
  it("of a prefix that the parent keeps for itself does not cut the child's claims small", () => {
    const { lab, parent, child } = family([wants(1024)], { demand: [{ prefix: '239.192.0.0/22' }] });
    // The child is quicker than the parent's claim in its own space.
    child.config.timers['initiate-claim-delay'] = 120;
    lab.start().run(4 * ROUND);
    expect(child.saw('claim-denied').length).toBeGreaterThan(0);
    expect([parent.local, size(child), child.saw('claim-won').length]).toEqual([['239.192.0.0/22'], 1024, 1]);
  });

  it('of an exact prefix for its size is given as the cause', () => {
    const policy = { 'max-size': 256 };
    const { lab, child } = family([{ demand: [{ prefix: '239.192.0.0/23' }] }], undefined, { policy });
    lab.start().run(3 * ROUND);
    expect(child.masc.status().shortfalls).toMatchObject([
      { cause: 'denied', text: 'the parent denied a claim of that size; trying again later' },
    ]);
  });
});

it('§5.2: deprecated space too near its end to be renewed does not count as meeting demand', () => {
  const { lab, a } = siblings({ pools: ['239.192.0.0/24'], ...wants(256) }, { pools: ['239.192.0.0/24'] });
  lab.start().run(ROUND);
  reload(a, { demand: [] });
  lab.until(() => a.active.length === 0);
  lab.run(a.sets.managed[0].expires - lab.now - DAY);
  reload(a, wants(256));
  lab.run(HOUR);
  expect(a.active).toEqual([]);
  lab.run(ROUND);
  expect(a.active).toEqual(['239.192.0.0/24']);
});

it('§17.1.4: a child takes no crumbs while its parent is still growing', () => {
  const { lab, child: middle } = family([wants(1)], {});
  // The middle domain is the quicker, and takes its one address from the block that was meant for the leaf.
  middle.config.timers['initiate-claim-delay'] = 1;
  const leaf = lab.add(20, wants(4096));
  lab.link(middle, 'parent', leaf);
  lab.start().run(6 * ROUND);
  expect([size(leaf), leaf.local.length]).toEqual([4096, 1]);
});

it("does not take another node's renewal of deprecated space for the claim that demand needs", () => {
  const lab = new Lab();
  const node = lab.add(1, { pools: ['239.192.0.0/24'], ...wants(128) });
  const peer = new ScriptedPeer(lab, node, 'internal', 1);
  lab.start().run(ROUND);
  peer.connect(0).say('CLAIM_TO_EXPAND', '239.192.0.0/24', { deprecated: true });
  reload(node, wants(256));
  lab.run(HOUR);
  expect([node.saw('claim-sent').length, node.saw('claim-dropped').length]).toEqual([2, 0]);
});

it('splits a demand into no more than 256 prefixes under a size limit, and says why the rest is unmet', () => {
  const parentKeys = { demand: [{ prefix: POOL, for: 'children' }] };
  const { lab, child } = family([wants(8192)], parentKeys, { policy: { 'max-size': 16 } });
  lab.start().until(() => child.pending.length >= 256, 60 * DAY);
  lab.run(HOUR);
  expect(aggregate([...child.sets.pending, ...child.sets.managed])).toHaveLength(256);
  expect(child.masc.status().shortfalls).toMatchObject([
    { cause: 'denied', text: expect.stringContaining('too small') },
  ]);
});

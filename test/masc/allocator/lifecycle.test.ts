import { describe, expect, it } from 'vitest';
import { MULTICAST } from '../../../src/address/prefix.js';
import { parsePrefix } from '../../../src/address/text.js';
import { ClaimType } from '../../../src/masc/wire/claim.js';
import { DAY, HOUR, Lab, POOL, ROUND, texts } from '../lab.js';
import { disjoint, family, siblings, size, wants } from '../topologies.js';

const more = (addresses) => ({ addresses, within: MULTICAST[4], purpose: 'local' });

describe('§5.2 renewal', () => {
  it('keeps the same prefixes through three levels for a year, with a bounded cache', () => {
    const { lab, parent, child } = family([{}], {});
    const leaf = lab.add(20, wants(256));
    lab.link(child, 'parent', leaf);
    lab.start().run(4 * ROUND);
    const first = leaf.local;
    expect(first).toHaveLength(1);
    for (let day = 0; day < 365; day++) {
      lab.run(DAY);
      expect(leaf.local).toEqual(first);
    }
    const renewals = leaf.events.filter((event) => event.kind === 'claim-sent' && event.renewal);
    expect(renewals.every(({ claim }) => claim.type === ClaimType.CLAIM_TO_EXPAND)).toBe(true);
    expect(renewals.length).toBeGreaterThan(150);
    expect(renewals.length).toBeLessThan(185);
    expect(parent.masc.status().cachedClaims).toBeLessThan(10);
    expect(lab.errors).toEqual([]);
  });

  it('renews in time when the lifetime is shorter than renew-interval', () => {
    const lab = new Lab(1, { 'waiting-period': 2, 'initiate-claim-delay': 1, 'claim-lifetime': 7 });
    const node = lab.add(1, { pools: [POOL], ...wants(256) });
    lab.start().run(600);
    expect([node.local, node.saw('prefix-expired')]).toEqual([['239.192.0.0/24'], []]);
  });
});

describe('§5.3 and §17.1.4 growth', () => {
  it('doubles a prefix when demand doubles, and takes a neighbour for a little more', () => {
    const { lab, a } = siblings(wants(1024), {});
    lab.start().run(ROUND);
    a.masc.claim(more(1024));
    lab.run(ROUND);
    expect(a.saw('claim-sent')[1].claim.type).toBe(ClaimType.CLAIM_TO_EXPAND);
    expect(a.local).toEqual(['239.192.0.0/21']);
    a.masc.claim(more(256));
    lab.run(ROUND);
    expect(a.local).toEqual(['239.192.0.0/21', '239.192.8.0/24']);
  });

  it('aggregates neighbours at their next renewal', () => {
    const { lab, a } = siblings({ demand: [{ prefix: '239.192.0.0/24' }, { prefix: '239.192.1.0/24' }] }, {});
    lab.start().run(3 * ROUND);
    expect(a.local).toEqual(['239.192.0.0/23']);
  });

  it('moves to one larger prefix when three cannot grow', () => {
    const { lab, a, b } = siblings(wants(256), {});
    lab.start().run(ROUND);
    for (let round = 0; round < 3; round++) {
      for (const { address } of a.sets.local) {
        b.masc.claim({ prefix: { address: address + 256, length: 24 }, purpose: 'local' });
      }
      lab.run(ROUND);
      a.masc.claim(more(256));
      lab.run(ROUND);
    }
    lab.run(4 * ROUND);
    expect(a.active.length).toBeLessThanOrEqual(3);
    expect(size(a)).toBeGreaterThanOrEqual(1024);
    expect(a.saw('prefix-deprecated').length).toBeGreaterThan(0);
  });

  it('stays out of excluded space', () => {
    const { lab, a } = siblings({ ...wants(256), exclude: ['239.192.0.0/15', '239.194.0.0/16'] }, {});
    lab.start().run(ROUND);
    expect(a.local).toEqual(['239.195.0.0/24']);
  });

  it('says once that the pool is full, does not spin, and claims when space comes free', () => {
    const { lab, a, b } = siblings({ pools: ['239.192.0.0/24'], ...wants(256) });
    lab.start().run(20 * DAY);
    const [holder, other] = a.local.length > 0 ? [a, b] : [b, a];
    expect(other.saw('shortfall').map((event) => event.shortfall.text)).toEqual([
      'the pool is full (239.192.0.0/24)',
    ]);
    expect(other.events.length).toBeLessThan(20);
    holder.masc.release(parsePrefix('239.192.0.0/24'));
    lab.run(ROUND);
    expect([holder.local, other.local, other.masc.status().shortfalls]).toEqual([[], ['239.192.0.0/24'], []]);
  });
});

describe('§11.5 hints', () => {
  it('make a parent with no demand of its own claim for its children', () => {
    const { lab, parent, kids } = family([wants(256), wants(1024)], {});
    lab.start().run(3 * ROUND + HOUR);
    expect(kids.map((kid) => [size(kid), kid.local.length])).toEqual([
      [256, 1],
      [1024, 1],
    ]);
    expect(kids[0].saw('hint-sent')[0].claim).toMatchObject({ address: 0, length: 24 });
    expect(parent.local).toEqual([]);
  });
});

describe('§17.1.5 falling demand', () => {
  it('renews half of a prefix and lets the rest expire', () => {
    const { lab, a } = siblings(wants(1024), {});
    lab.start().run(ROUND);
    a.restart(wants(512));
    lab.run(4 * ROUND);
    expect([a.active, a.managed]).toEqual([['239.192.0.0/23'], ['239.192.0.0/23', '239.192.2.0/23']]);
    lab.run(31 * DAY);
    expect(a.managed).toEqual(['239.192.0.0/23']);
  });

  it('takes deprecated space back at once when demand returns', () => {
    const { lab, a } = siblings(wants(1024), {});
    lab.start().run(ROUND);
    a.restart(wants(512));
    lab.run(4 * ROUND);
    a.masc.claim(more(512));
    lab.run(HOUR);
    expect(size(a)).toBe(1024);
  });

  it('has a parent give back what its children no longer use', () => {
    const { lab, parent, child } = family([wants(4096)], {});
    lab.start().run(3 * ROUND);
    child.restart({ demand: [] });
    lab.run(80 * DAY);
    expect([parent.managed, child.managed]).toEqual([[], []]);
  });
});

describe('§5.4 release', () => {
  it('withdraws part of a prefix, drops that much demand, and renews the rest', () => {
    const { lab, a, b } = siblings(wants(1024), {});
    lab.start().run(ROUND + HOUR);
    expect(texts(a.masc.release(parsePrefix('239.192.1.0/24')))).toEqual(['239.192.1.0/24']);
    const rest = ['239.192.0.0/24', '239.192.2.0/23'];
    expect(a.local).toEqual(rest);
    a.restart();
    lab.run(60 * DAY);
    expect([a.local, texts(b.masc.holders(parsePrefix(POOL)).filter((holder) => !holder.pending))]).toEqual([
      rest,
      rest,
    ]);
    expect(lab.errors).toEqual([]);
  });

  it('lets a released prefix be claimed again', () => {
    const prefix = parsePrefix('239.192.8.0/24');
    const { lab, a, b } = siblings({ demand: [{ prefix: '239.192.8.0/24' }] }, {});
    lab.start().run(ROUND);
    a.masc.release(prefix);
    a.masc.claim({ prefix, purpose: 'local' });
    lab.run(ROUND);
    b.restart();
    lab.run(HOUR);
    expect([a.local, b.masc.holders(prefix).some((holder) => !holder.pending)]).toEqual([
      ['239.192.8.0/24'],
      true,
    ]);
  });

  it("refuses space that a child holds unless forced, and then the child's goes too (§11.7.4)", () => {
    const { lab, parent, child } = family([wants(256)]);
    lab.start().run(2 * ROUND);
    const [managed] = parent.sets.managed;
    expect(() => parent.masc.release(managed)).toThrow(/child domain 10 holds/);
    parent.masc.release(managed, true);
    lab.run(5);
    expect([child.managed, child.saw('prefix-withdrawn')[0].reason]).toEqual([[], 'the parent withdrew it']);
    lab.run(3 * ROUND);
    expect([size(child), lab.errors]).toEqual([256, []]);
  });
});

describe('§11.3.3 denial', () => {
  it('retries with the lifetime that the parent allows, and keeps to it', () => {
    const { lab, child } = family([wants(256)], undefined, { policy: { 'max-lifetime': '10d' } });
    lab.start().run(40 * DAY);
    expect([size(child), child.saw('prefix-expired')]).toEqual([256, []]);
    expect(child.saw('claim-denied')[0].maxLifetime).toBe(10 * DAY);
    expect(child.saw('claim-denied').length).toBeLessThan(3);
  });

  it('gets what a hard quota allows, and then asks rarely', () => {
    const { lab, parent, child } = family([wants(1024)], undefined, {
      policy: { 'soft-quota': 256, 'hard-quota': 512 },
    });
    lab.start().run(20 * DAY);
    expect([size(child), child.masc.status().shortfalls[0].cause]).toEqual([512, 'denied']);
    expect(parent.saw('soft-quota')[0]).toMatchObject({ domain: 10, addresses: 512 });
    const early = child.saw('claim-denied').length;
    lab.run(20 * ROUND);
    expect(child.saw('claim-denied').length - early).toBeLessThanOrEqual(21);
  });

  it.each([
    [{ 'max-size': 256 }, 1024, 1024],
    [{ 'min-size': 256 }, 64, 256],
  ])('meets demand within the bounds %j', (policy, wanted, got) => {
    const { lab, child, kids } = family([wants(wanted), wants(256)], undefined, { policy });
    lab.start().run(60 * DAY);
    expect([size(child), disjoint(kids), child.saw('prefix-expired')]).toEqual([got, true, []]);
  });

  it('never wins a claim that its parent refused to pass on', () => {
    // The parent's limit is the stricter, so the child has no reason to doubt its clock.
    const { lab, parent, child } = family([wants(256), {}]);
    parent.config.timers['clock-skew'] = '1h';
    child.machine.skew = 2 * HOUR;
    lab.start().run(4 * ROUND);
    expect([child.managed, child.saw('claim-dropped')[0].reason]).toEqual([
      [],
      expect.stringMatching(/Too New/i),
    ]);
  });
});

import { describe, expect, it } from 'vitest';
import { covers } from '../../src/address/prefix.js';
import { parsePrefix } from '../../src/address/text.js';
import { ClaimType } from '../../src/masc/wire/claim.js';
import { ScriptedPeer } from './claims/scripted.js';
import { DAY, HOUR, Lab, ROUND, texts } from './lab.js';
import { disjoint } from './topologies.js';

const [GLOBAL, ZONE] = ['239.0.0.0/10', '239.192.0.0/14'];
const BEYOND = { beyond: [ZONE] };
const within = (range) => (prefix) => covers(parsePrefix(range), prefix);
const both = [GLOBAL, ZONE].map((range) => ({ addresses: 256, within: range }));

describe('§4.5 a scope zone', () => {
  it('runs as in Figure 2: P3 is a Zone TLD and a child, and nothing of the zone leaves it', () => {
    const lab = new Lab();
    const [t1, t2] = [1, 2].map((domain) => lab.add(domain, { pools: [GLOBAL] }));
    const [p3a, p3b] = [3, 3].map((domain) => lab.add(domain, { pools: [ZONE] }));
    const p4a = lab.add(4);
    const [c5a, c5b, c5c] = [5, 5, 5].map((domain) => lab.add(domain, { demand: both }));
    lab.link(t1, 'sibling', t2);
    lab.link(t1, 'parent', p3b, {}, BEYOND);
    lab.link(t2, 'parent', p4a);
    lab.link(p3a, 'parent', c5a);
    lab.link(p3b, 'parent', c5b);
    lab.link(p4a, 'parent', c5b, {}, BEYOND);
    for (const [a, b] of [
      [p3a, p3b],
      [c5a, c5b],
      [c5a, c5c],
      [c5b, c5c],
    ])
      lab.link(a, 'internal', b);
    lab.start().run(40 * DAY);

    const active = c5c.sets.local.filter(({ deprecated }) => !deprecated);
    expect([active.filter(within(GLOBAL)).length, active.filter(within(ZONE))]).toMatchObject([
      1,
      [{ length: 24, parent: 3 }],
    ]);
    expect(p3a.sets.managed.filter(within(ZONE)).map(({ parent }) => parent)).toContain(0);
    expect([t1, t2, p4a].flatMap((outside) => outside.masc.claims().filter(within(ZONE)))).toEqual([]);
    expect([c5a.local, lab.errors]).toEqual([c5c.local, []]);
  });

  it('is reused by a separate zone, whose top-level domain is a sibling for other space', () => {
    const lab = new Lab();
    const [a, b] = [1, 2].map((domain) => lab.add(domain, { pools: [GLOBAL, ZONE], demand: both }));
    lab.link(a, 'sibling', b, BEYOND);
    lab.start().run(2 * ROUND);
    a.restart();
    lab.run(ROUND);
    expect([a, b].map((node) => texts(node.sets.local.filter(within(ZONE))))).toEqual([
      ['239.192.0.0/24'],
      ['239.192.0.0/24'],
    ]);
    expect(disjoint([a, b].map(({ sets }) => ({ sets: { local: sets.local.filter(within(GLOBAL)) } })))).toBe(
      true,
    );
    expect([...a.saw('collision'), ...a.saw('clash'), ...b.saw('clash'), ...lab.errors]).toEqual([]);
  });

  it('is neither offered to a child outside it, nor claimed for that child', () => {
    const lab = new Lab();
    const parent = lab.add(1, {
      pools: [GLOBAL, ZONE],
      demand: [{ addresses: 4096, within: ZONE, for: 'children' }],
    });
    const child = lab.add(2, { demand: [{ addresses: 256 }] });
    lab.link(parent, 'parent', child, BEYOND);
    lab.start().run(3 * ROUND);
    expect([child.sets.local.map(within(GLOBAL)), child.masc.claims().filter(within(ZONE))]).toEqual([
      [true],
      [],
    ]);
  });

  it("is not claimed from a parent outside it, though that parent's prefix covers it", () => {
    const lab = new Lab();
    const parent = lab.add(1, {
      pools: ['239.0.0.0/8'],
      demand: [{ prefix: '239.192.0.0/13', for: 'children' }],
    });
    const child = lab.add(2, { demand: [{ addresses: 256 }] });
    lab.link(parent, 'parent', child, {}, BEYOND);
    lab.start().run(2 * ROUND);
    expect(child.local).toEqual(['239.196.0.0/24']);
  });

  it('in IPv6 bounds every smaller scope too, whatever the flags', () => {
    const lab = new Lab();
    const node = lab.add(1, { pools: ['ff14::/16', 'ff35::/16', 'ff18::/16'] });
    const peer = new ScriptedPeer(lab, node, 'sibling', 2, { beyond: ['ff15::/16'] });
    lab.start();
    peer.connect(0);
    for (const prefix of ['ff14::/120', 'ff35::/120', 'ff18::/120']) peer.say('NEW_CLAIM', prefix);
    lab.run(HOUR);
    expect(texts(node.masc.claims().filter(({ type }) => type === ClaimType.NEW_CLAIM))).toEqual([
      'ff18::/120',
    ]);
  });
});

import { describe, expect, it, vi } from 'vitest';
import { formatPrefix, parsePrefix } from '../../../src/address/text.js';
import { ClaimType } from '../../../src/masc/wire/claim.js';
import { ScriptedPeer } from '../claims/scripted.js';
import { DAY, HOUR, Lab, MINUTE, POOL, ROUND } from '../lab.js';
import { disjoint, siblings, size, strangers, wants } from '../topologies.js';

const SHARED = parsePrefix('239.192.0.0/24');

/** Both domains win the start of the pool before they are peers, `a` a day before `b`. */
function clash(keys = {}, wanted = 256) {
  const { lab, a, b, meet } = strangers({ ...wants(256), ...keys }, { ...wants(wanted), ...keys });
  a.start();
  lab.run(DAY);
  b.start();
  lab.run(ROUND);
  meet();
  lab.until(() => a.masc.clashes().length > 0 && b.masc.clashes().length > 0);
  return { lab, a, b };
}

describe('§12.4 clashes', () => {
  it("has the loser withdraw with the winner's address, mask and times, and claim other space", () => {
    const { lab, a, b } = clash();
    expect([a.local, b.local]).toEqual([[], []]);
    const winner = b.masc.clashes()[0].theirs;
    lab.run(MINUTE);
    const { address, length, timestamp, lifetime, holdtime } = winner;
    expect(a.masc.claims()).toContainEqual(
      expect.objectContaining({
        type: ClaimType.WITHDRAW,
        domain: 2,
        address,
        length,
        timestamp,
        lifetime,
        holdtime,
      }),
    );
    expect([a.local, b.managed, a.masc.clashes(), b.masc.clashes()]).toEqual([
      ['239.192.0.0/24'],
      [],
      [],
      [],
    ]);
    lab.run(60 * DAY);
    expect([a.local, size(b), disjoint([a, b]), a.saw('clash').length]).toEqual([
      ['239.192.0.0/24'],
      256,
      true,
      1,
    ]);
    expect(lab.errors).toEqual([]);
  });

  it('costs the loser only the addresses that overlap', () => {
    const { lab, b } = clash({}, 1024);
    lab.run(MINUTE);
    expect(b.local).toEqual(['239.192.1.0/24', '239.192.2.0/23']);
  });

  it('yields many clashes at once', () => {
    const prefixes = Array.from({ length: 40 }, (_, index) => parsePrefix(`239.192.0.${2 * index}/32`));
    const exactly = (all) => ({ demand: all.map((prefix) => ({ prefix: formatPrefix(prefix) })) });
    const { lab, a, b } = siblings(exactly(prefixes), exactly([SHARED]));
    lab.cut(a, b);
    a.start();
    lab.run(DAY);
    b.start();
    lab.run(ROUND);
    lab.heal(a, b);
    lab.until(() => b.masc.clashes().length === 40);
    lab.run(35);
    expect([a.masc.clashes(), size(a), size(b), disjoint([a, b])]).toEqual([[], 40, 216, true]);
  });

  it('yields once to a claim that covers many of our prefixes, and drops their renewals in one write', () => {
    const lab = new Lab();
    const demand = Array.from({ length: 20 }, (_, index) => ({ prefix: `239.192.${2 * index}.0/24` }));
    const node = lab.add(1, { pools: [POOL], demand });
    const peer = new ScriptedPeer(lab, node, 'sibling', 2);
    const timestamp = lab.now - 1;
    lab.start().run(ROUND);
    lab.until(() => node.sets.pending.length === 20);
    const save = vi.spyOn(node.machine.disk, 'save');
    peer.connect(0).say('PREFIX_IN_USE', '239.192.0.0/16', { timestamp, lifetime: 30 * DAY });
    lab.run(MINUTE);
    const yields = save.mock.calls.map(([{ claims }]) => claims.filter(({ length }) => length === 16).length);
    expect([Math.max(...yields), node.managed]).toEqual([1, []]);
    expect(save.mock.calls.length).toBeLessThan(10);
  });

  it('does not come back when the loser loses its disk', () => {
    const { lab, a, b } = clash();
    lab.run(10 * DAY);
    b.crash(true);
    b.start();
    lab.run(40 * DAY);
    expect([a.local, a.saw('clash').length, b.saw('clash').length]).toEqual([['239.192.0.0/24'], 1, 1]);
  });

  it('leaves a manual clash unused until the operator yields', () => {
    const { lab, a, b } = clash({ 'clash-resolution': 'manual' });
    lab.run(5 * DAY);
    expect([a.local, a.managed, b.masc.clashes()]).toMatchObject([
      [],
      ['239.192.0.0/24'],
      [{ winner: 'remote' }],
    ]);
    a.masc.resolve(SHARED, 'yield');
    lab.run(40 * DAY);
    expect([b.local, size(a), disjoint([a, b]), a.masc.clashes()]).toEqual([
      ['239.192.0.0/24'],
      256,
      true,
      [],
    ]);
  });

  it('uses and renews a range that the operator keeps, also after a restart', () => {
    const { lab, a, b } = clash({ 'clash-resolution': 'manual' });
    b.masc.resolve(SHARED, 'keep');
    b.restart();
    lab.run(HOUR);
    expect([a.local, b.local, b.masc.clashes()]).toMatchObject([[], ['239.192.0.0/24'], [{ kept: true }]]);
    lab.run(60 * DAY);
    expect([b.local, size(a), disjoint([a, b])]).toEqual([['239.192.0.0/24'], 256, true]);
    expect(() => b.masc.resolve(SHARED, 'yield')).toThrow(/no clash/);
  });
});

describe("the limit on one peer's claims inside our prefixes", () => {
  /** We hold 239.192.0.0/21, and a sibling has just claimed its first 1100 addresses one by one. */
  function crowded() {
    const lab = new Lab();
    const node = lab.add(1, { pools: [POOL], demand: [{ prefix: '239.192.0.0/21' }] });
    const [loud, quiet] = [2, 3].map((domain) => new ScriptedPeer(lab, node, 'sibling', domain));
    lab.start();
    for (const peer of [loud, quiet]) peer.connect(0);
    lab.run(ROUND);
    const at = (index) => `239.192.${index >> 8}.${index & 255}/32`;
    loud.send(...Array.from({ length: 1100 }, (_, index) => loud.claim('PREFIX_IN_USE', at(index))));
    quiet.heard();
    return { lab, node, loud, quiet, at };
  }

  it('sets aside those past 1024, stops using the prefix around them, and keeps the session', () => {
    const { lab, node, loud } = crowded();
    lab.run(MINUTE);
    expect([node.masc.clashes().length, node.local]).toEqual([1024, []]);
    expect(node.saw('clashes-ignored')).toMatchObject([{ peer: { address: loud.address }, limit: 1024 }]);
    expect([loud.closed, loud.errors()]).toEqual([false, []]);
  });

  it('spares renewals, claims elsewhere, wider claims and other peers', () => {
    const { lab, node, loud, quiet, at } = crowded();
    const spared = [at(0), '239.193.0.0/24', '239.192.0.0/20'];
    for (const prefix of [at(1500), ...spared]) loud.say('PREFIX_IN_USE', prefix);
    quiet.say('PREFIX_IN_USE', at(1501));
    lab.run(MINUTE);
    expect(quiet.heard()).toEqual(spared.map((prefix) => `PREFIX_IN_USE ${prefix} sibling`));
    expect(node.masc.clashes().filter(({ domain }) => domain === 3)).toHaveLength(1);
  });

  it('takes up the ignored ones when our prefix no longer warns their holders', () => {
    const { node, quiet, at } = crowded();
    node.masc.release(parsePrefix('239.192.0.0/21'), true);
    expect(node.masc.holders(parsePrefix(at(1099))).map(({ domain }) => domain)).toContain(2);
    quiet.write();
    expect(quiet.heard()).toContain(`PREFIX_IN_USE ${at(1099)} sibling`);
  });

  it('has room again once they are withdrawn, also for the ignored ones that still stand', () => {
    const { lab, node, loud, at } = crowded();
    loud.say('WITHDRAW', at(1099));
    loud.say('WITHDRAW', '239.192.0.0/22');
    loud.say('PREFIX_IN_USE', at(1500));
    lab.run(MINUTE);
    const standing = Array.from({ length: 75 }, (_, index) => at(1024 + index));
    expect(node.masc.clashes().map(formatPrefix)).toEqual([...standing, at(1500)]);
    expect(size(node)).toBe(2048 - 76);
  });

  it('lets the operator keep the prefix', () => {
    const { lab, node } = crowded();
    lab.run(MINUTE);
    node.masc.resolve(parsePrefix('239.192.0.0/21'), 'keep');
    lab.run(MINUTE);
    expect(node.local).toEqual(['239.192.0.0/21']);
  });
});

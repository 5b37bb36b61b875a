import { describe, expect, it } from 'vitest';
import { formatPrefix, parsePrefix } from '../../../src/address/text.js';
import { ClaimType } from '../../../src/masc/wire/claim.js';
import { DAY, HOUR, MINUTE, ROUND } from '../lab.js';
import { disjoint, siblings, size, wants } from '../topologies.js';

const SHARED = parsePrefix('239.192.0.0/24');

/** Both domains win the start of the pool behind a partition, `a` a day before `b`. */
function clash(keys = {}, wanted = 256) {
  const { lab, a, b } = siblings({ ...wants(256), ...keys }, { ...wants(wanted), ...keys });
  lab.cut(a, b);
  a.start();
  lab.run(DAY);
  b.start();
  lab.run(ROUND);
  lab.heal(a, b);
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

  it('yields more clashes than one review takes', () => {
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

import { describe, expect, it } from 'vitest';
import { ClaimType, Role } from '../../../src/masc/wire/claim.js';
import { DAY } from '../lab.js';
import { BELOW, BELOW_2, BESIDE, encode, FAR, family } from './scripted.js';

const OURS = '239.1.2.0/24';
const THEIRS = '239.2.0.0/24';

/** Each refuses a /24 for ten days with a holdtime of two. */
const BOUNDS = [
  [17, { 'min-lifetime': '11d' }],
  [18, { 'max-lifetime': '9d' }],
  [21, { 'min-size': 512 }],
  [22, { 'max-size': 128 }],
  [28, { 'min-holdtime': '3d' }],
];

describe('§8.3 optional refusals', () => {
  it.each(BOUNDS)('answers %d to a sibling under %j, but accepts a prefix in use', (subcode, policy) => {
    const f = family({ sibling: { policy } });
    const data = encode(f.sibling.say('NEW_CLAIM', THEIRS)).subarray(4);
    expect([f.sibling.notices, f.heard()]).toEqual([[{ code: 3, subcode, open: true, data }], {}]);
    f.sibling.say('PREFIX_IN_USE', THEIRS);
    expect(f.taken(BESIDE)).toEqual([THEIRS]);
  });

  it.each(BOUNDS)(
    'denies a child, with %d under %j; one that asks too much is warned first',
    (subcode, policy) => {
      const f = family({ child: { policy } });
      f.child.say('NEW_CLAIM', OURS);
      expect(f.child.errors()).toEqual([18, 22].includes(subcode) ? [] : [subcode]);
      f.child.say('NEW_CLAIM', OURS);
      expect(f.child.errors()).toEqual([subcode]);
      const denial = { type: ClaimType.CLAIM_DENIED, lifetime: subcode === 18 ? 9 * DAY : 0 };
      expect(f.child.claims).toMatchObject([denial, denial]);
      expect([f.child2.heard(), f.taken(BELOW)]).toEqual([[], []]);
    },
  );

  it('does not refuse a renewal for its size', () => {
    const f = family({ child: { policy: { 'max-size': 128, 'hard-quota': 128 } } });
    f.child.say('PREFIX_IN_USE', OURS);
    f.child.say('CLAIM_TO_EXPAND', OURS);
    expect([f.child.heard(), f.child2.heard().length]).toEqual([[], 2]);
  });
});

describe('Appendix B quotas', () => {
  it('warns at the soft quota and denies past the hard one, whoever brings the claim', () => {
    const f = family({ child: { policy: { 'soft-quota': 512, 'hard-quota': 600 } } });
    f.child.say('PREFIX_IN_USE', OURS);
    f.child.say('CLAIM_TO_EXPAND', '239.1.2.0/23');
    expect(f.node.saw('soft-quota')).toMatchObject([{ domain: BELOW, addresses: 512 }]);
    expect(f.child.heard()).toEqual([]);
    f.child2.say('NEW_CLAIM', '239.1.8.0/24', { role: 'sibling', domain: BELOW });
    expect(f.child.heard()).toEqual(['CLAIM_DENIED 239.1.8.0/24 internal']);
  });
});

describe('§14 trust', () => {
  it('ignores the claims of a named origin', () => {
    const f = family({ parent: { policy: { 'ignore-origins': [FAR] } } });
    for (const domain of [FAR, BESIDE]) f.parent.say('NEW_CLAIM', THEIRS, { role: 'child', domain });
    expect([f.taken(FAR), f.taken(BESIDE), f.parent.errors()]).toEqual([[], [THEIRS], []]);
  });

  it.each([
    ['sibling', THEIRS, FAR],
    ['child', OURS, BELOW_2],
  ])('can refuse what a %s passes on for others', (name, prefix, domain) => {
    const f = family({ [name]: { policy: { 'refuse-third-party': true } } });
    f[name].say('NEW_CLAIM', prefix, { role: 'sibling', domain });
    f[name].say('NEW_CLAIM', prefix);
    expect([f.taken(domain), f.taken(f[name].domain), f[name].errors()]).toEqual([[], [prefix], []]);
  });

  it('lets a peer at max-claims renew and withdraw, and ceases when it claims more', () => {
    const f = family({ sibling: { 'max-claims': 2 } });
    for (const prefix of [THEIRS, '239.3.0.0/24', THEIRS]) f.sibling.say('PREFIX_IN_USE', prefix);
    f.sibling.say('WITHDRAW', THEIRS);
    expect(f.sibling.closed).toBe(false);
    f.sibling.say('PREFIX_IN_USE', '239.4.0.0/24');
    expect([f.sibling.notices, f.sibling.closed]).toMatchObject([[{ code: 7, open: false }], true]);
    expect(f.taken(BESIDE)).toEqual(['239.3.0.0/24']);
  });

  it('ceases when a peer piles more than 4096 claims on one address', () => {
    const f = family();
    const claim = { ...f.sibling.say('PREFIX_IN_USE', THEIRS), role: Role.SIBLING };
    for (let domain = 1; domain < 4096; domain++) f.sibling.send({ ...claim, domain: 70_000 + domain });
    expect(f.sibling.closed).toBe(false);
    f.sibling.send({ ...claim, domain: 70_000 });
    expect([f.sibling.notices, f.sibling.closed]).toMatchObject([[{ code: 7, open: false }], true]);
  });

  it('ceases when a peer keeps laying wide claims over thousands of narrow ones', () => {
    const f = family();
    const wide = f.sibling.say('PREFIX_IN_USE', '239.2.0.0/16');
    for (let at = 1; at < 5000; at++)
      f.sibling.send({ ...wide, role: Role.SIBLING, domain: 70_000, address: wide.address + at, length: 32 });
    const repeat = (copies) => f.sibling.write(...Array(copies).fill(encode(wide)));
    repeat(400);
    expect(f.sibling.closed).toBe(false);
    repeat(20);
    expect([f.sibling.notices, f.sibling.closed]).toMatchObject([[{ code: 7, open: false }], true]);
  });

  it('lets a peer at max-claims withdraw a pending claim', () => {
    const f = family({ sibling: { 'max-claims': 1 } });
    f.sibling.send({ ...f.sibling.say('NEW_CLAIM', THEIRS), type: ClaimType.WITHDRAW });
    expect([f.sibling.closed, f.taken(BESIDE)]).toEqual([false, []]);
  });

  it('lets a peer at max-claims win its pending claim', () => {
    const f = family({ sibling: { 'max-claims': 1 } });
    f.sibling.send({ ...f.sibling.say('NEW_CLAIM', THEIRS), type: ClaimType.PREFIX_IN_USE });
    expect(f.sibling.closed).toBe(false);
    expect(f.parent.heard().at(-1)).toBe(`PREFIX_IN_USE ${THEIRS} sibling`);
  });
});

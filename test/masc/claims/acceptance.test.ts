import { describe, expect, it } from 'vitest';
import { ROLE_NAMES } from '../../../src/masc/wire/claim.js';
import { DAY, HOUR } from '../lab.js';
import { BELOW, BELOW_2, BESIDE, encode, FAR, family, UP, US } from './scripted.js';

const OURS = '239.1.2.0/24';
const THEIRS = '239.2.0.0/24';
const OUTSIDE = '238.0.0.0/24';

describe('§11.1 Table 1 and its three exceptions', () => {
  it.each([
    ['internal', 'internal', 'NEW_CLAIM', THEIRS, US, 'internal'],
    ['internal', 'child', 'NEW_CLAIM', OURS, BELOW, 'child'],
    ['internal', 'sibling', 'NEW_CLAIM', THEIRS, FAR, 'sibling'],
    ['internal', 'parent', 'PREFIX_MANAGED', OUTSIDE, UP, 'parent'],
    ['parent', 'internal', 'PREFIX_MANAGED', OUTSIDE, UP, 'parent'],
    ['parent', 'child', 'NEW_CLAIM', THEIRS, FAR, 'sibling'],
    ['sibling', 'internal', 'NEW_CLAIM', THEIRS, BESIDE, 'sibling'],
    ['sibling', 'sibling', 'NEW_CLAIM', THEIRS, FAR, 'sibling'],
    ['sibling', 'parent', 'PREFIX_MANAGED', OUTSIDE, UP, 'parent'],
    ['child', 'internal', 'NEW_CLAIM', OURS, BELOW, 'child'],
    ['child', 'sibling', 'NEW_CLAIM', OURS, BELOW_2, 'child'],
    ['parent', 'child', 'NEW_CLAIM', THEIRS, US, 'internal'],
    ['sibling', 'sibling', 'NEW_CLAIM', THEIRS, US, 'internal'],
    ['child', 'parent', 'PREFIX_MANAGED', THEIRS, US, 'internal'],
    ['child', 'parent', 'CLAIM_DENIED', OURS, BELOW, 'internal'],
    ['child', 'parent', 'CLAIM_DENIED', OURS, BELOW_2, 'internal'],
  ])(
    'from the %s peer, Rol %s on %s %s of domain %d becomes %s',
    (from, role, type, prefix, domain, updated) => {
      const f = family();
      f[from].say(type, prefix, { role, domain });
      expect(f[from].errors()).toEqual([]);
      expect(f.internal2.heard()).toEqual([`${type} ${prefix} ${updated}`]);
    },
  );

  it('takes the parent’s word for a domain’s own prefix after a loss of disk', () => {
    const f = family();
    f.parent.say('PREFIX_IN_USE', THEIRS, { role: 'child', domain: US });
    f.lab.run(5);
    expect(f.node.managed).toContain(THEIRS);
  });
});

describe('§8.3 errors that keep the session', () => {
  it.each([
    [10, 'sibling', 'NEW_CLAIM', THEIRS, { address: 0x0a000000 }],
    [11, 'sibling', 'NEW_CLAIM', THEIRS, { length: 0 }],
    [14, 'sibling', 'PREFIX_MANAGED', THEIRS, { role: 'sibling' }],
    [14, 'internal', 'NEW_CLAIM', THEIRS, { role: 'parent' }],
    [15, 'sibling', 'NEW_CLAIM', THEIRS, { domain: FAR }],
    [15, 'sibling', 'NEW_CLAIM', THEIRS, { role: 'sibling', domain: 0 }],
    [15, 'child', 'NEW_CLAIM', OURS, { domain: BELOW_2 }],
    [20, 'sibling', 'NEW_CLAIM', THEIRS, { timestamp: 2 ** 32 - 1 }],
    [23, 'parent', 'NEW_CLAIM', THEIRS, { role: 'sibling' }],
    [23, 'parent', 'PREFIX_MANAGED', THEIRS, { role: 'parent' }],
    [23, 'sibling', 'NEW_CLAIM', THEIRS, { role: 'child' }],
    [23, 'child', 'NEW_CLAIM', OURS, { role: 'child' }],
    [23, 'child', 'PREFIX_MANAGED', OURS, { role: 'parent' }],
    [23, 'child', 'WITHDRAW', OURS, { role: 'parent' }],
    [23, 'internal', 'NEW_CLAIM', THEIRS, { domain: FAR }],
    ...['PREFIX_IN_USE', 'CLAIM_TO_EXPAND', 'NEW_CLAIM'].flatMap((type) => [
      [23, 'parent', type, THEIRS, {}],
      [24, 'sibling', type, OUTSIDE, {}],
      [24, 'child', type, THEIRS, {}],
    ]),
    ...['CLAIM_DENIED', 'PREFIX_MANAGED'].flatMap((type) => [
      [23, 'child', type, OURS, {}],
      [23, 'sibling', type, THEIRS, {}],
    ]),
    [24, 'internal', 'NEW_CLAIM', OUTSIDE, {}],
    [24, 'parent', 'CLAIM_DENIED', OUTSIDE, { domain: FAR }],
    [24, 'parent', 'WITHDRAW', OUTSIDE, {}],
    [24, 'sibling', 'PREFIX_MANAGED', OUTSIDE, { role: 'parent', domain: 2 }],
    [26, 'parent', 'CLAIM_DENIED', THEIRS, { domain: US }],
    ...['CLAIM_TO_EXPAND', 'WITHDRAW'].flatMap((type) => [
      [25, 'child', type, OURS, {}],
      [26, 'internal', type, THEIRS, {}],
      [27, 'sibling', type, THEIRS, {}],
    ]),
    [29, 'sibling', 'PREFIX_IN_USE', THEIRS, { lifetime: 15_768_001 }],
  ])('answers %d to the %s peer for %s %s %j', (subcode, from, type, prefix, more) => {
    const f = family();
    const data = encode(f[from].say(type, prefix, more)).subarray(4);
    expect(f[from].notices).toEqual([{ code: 3, subcode, open: true, data }]);
    expect(f[from].closed).toBe(false);
    expect(f.heard()).toEqual({});
  });

  it('drops the offending attribute alone', () => {
    const { sibling, parent } = family();
    const bad = sibling.claim('NEW_CLAIM', OUTSIDE);
    sibling.send(bad, sibling.claim('NEW_CLAIM', THEIRS));
    expect(sibling.notices.map((notice) => notice.data)).toEqual([encode(bad).subarray(4)]);
    expect(parent.heard()).toEqual([`NEW_CLAIM ${THEIRS} sibling`]);
  });

  it('tries a claim again once its PREFIX_MANAGED comes', () => {
    const f = family();
    f.sibling.say('PREFIX_IN_USE', OUTSIDE);
    f.parent.say('PREFIX_MANAGED', '238.0.0.0/8');
    expect(f.sibling.errors()).toEqual([24]);
    expect(f.taken(BESIDE)).toEqual([OUTSIDE]);
    expect(f.parent.heard()).toEqual([`PREFIX_IN_USE ${OUTSIDE} sibling`]);
  });

  it('keeps 10,000 such claims of a session, and no more', () => {
    const f = family();
    const claims = Array.from({ length: 10_001 }, (_, index) =>
      f.sibling.claim('PREFIX_IN_USE', `238.0.${index >> 8}.${index & 255}/32`),
    );
    f.sibling.send(...claims.slice(0, 5000));
    // The allowance for errors must recover, or the session would end first.
    f.lab.run(2 * HOUR);
    f.sibling.send(...claims.slice(5000));
    f.parent.say('PREFIX_MANAGED', '238.0.0.0/8');
    expect(f.taken(BESIDE)).toHaveLength(10_000);
  });
});

describe('§8.3 errors in the encoding', () => {
  it.each([
    [1, false, (bytes) => bytes.writeUInt32BE(0x0002_8000, 4)],
    [2, true, (bytes) => bytes.writeUInt8(6, 6)],
    [5, false, (bytes) => bytes.writeUInt16BE(32, 4)],
    [12, true, (bytes) => bytes.writeUInt32BE(0xff00ff00, 36)],
    [13, false, (bytes) => bytes.writeUInt8(7 << 2, 9)],
  ])('answers %d, and stays open: %s', (subcode, open, spoil) => {
    const f = family();
    const bytes = encode(f.sibling.claim('NEW_CLAIM', THEIRS));
    spoil(bytes);
    f.sibling.write(bytes);
    expect(f.sibling.notices).toEqual([{ code: 3, subcode, open, data: bytes.subarray(4) }]);
    expect([f.sibling.closed, f.heard()]).toEqual([!open, {}]);
  });
});

describe('§11.1 known and expired claims', () => {
  const cached = (f) => f.node.masc.claims().filter((claim) => claim.domain === BESIDE);

  it('drops a duplicate from any peer, and an expired claim of a third domain, in silence', () => {
    const f = family();
    const claim = f.sibling.say('NEW_CLAIM', THEIRS);
    f.heard();
    f.sibling.send(claim);
    f.parent.send({ ...claim, role: ROLE_NAMES.indexOf('child') });
    f.sibling.say('NEW_CLAIM', THEIRS, { role: 'sibling', domain: FAR, timestamp: f.lab.now - 72 * HOUR });
    expect([f.heard(), f.sibling.errors(), f.parent.errors()]).toEqual([{}, [], []]);
  });

  it('§4.3 lets a deprecated copy replace a claim, never the reverse', () => {
    const f = family();
    const claim = f.sibling.say('PREFIX_IN_USE', THEIRS);
    f.sibling.send({ ...claim, deprecated: true }, claim);
    expect(f.parent.claims.map((copy) => copy.deprecated)).toEqual([false, true]);
    expect(cached(f)).toMatchObject([{ deprecated: true }]);
  });

  it('§5.2 lets a renewal replace what it renews, and ignores late copies', () => {
    const f = family();
    const old = f.sibling.say('PREFIX_IN_USE', THEIRS);
    const pending = f.sibling.say('CLAIM_TO_EXPAND', THEIRS);
    f.sibling.say('PREFIX_IN_USE', THEIRS, { timestamp: pending.timestamp });
    f.heard();
    f.sibling.send(old, pending);
    expect(f.heard()).toEqual({});
    expect(cached(f)).toMatchObject([{ type: 0, timestamp: pending.timestamp }]);
  });

  it('§12.3 keeps an expired claim for clock-skew, but does not send it', () => {
    const f = family();
    const size = () => f.node.masc.status().cachedClaims;
    const before = size();
    f.sibling.say('PREFIX_IN_USE', THEIRS, { lifetime: HOUR });
    f.lab.run(DAY + HOUR - 60);
    expect(f.sibling2.connect().heard().join()).not.toContain(THEIRS);
    expect([size(), f.taken(BESIDE)]).toEqual([before + 1, []]);
    f.lab.run(120);
    expect(size()).toBe(before);
  });
});

import { describe, expect, it } from 'vitest';
import { ClaimType } from '../../../src/masc/wire/claim.js';
import { DAY, HOUR } from '../lab.js';
import { BELOW, BESIDE, FAR, family } from './scripted.js';

const withdrawalOf = (claim) => ({ ...claim, type: ClaimType.WITHDRAW });

describe.each([
  ['§11.7.1', 'child', '239.1.2'],
  ['§11.7.2', 'sibling', '239.2.2'],
  ['§11.7.3', 'internal', '239.2.2'],
])('%s WITHDRAW by the %s peer', (_, name, net) => {
  const [prefix, low, high] = [`${net}.0/24`, `${net}.0/25`, `${net}.128/25`];
  const start = () => {
    const f = family();
    const peer = f[name];
    return { f, peer, held: peer.say('PREFIX_IN_USE', prefix), taken: () => f.taken(peer.domain, prefix) };
  };

  it('frees a part, then the whole; a late copy revives nothing, but a new claim stands', () => {
    const { f, peer, held, taken } = start();
    peer.say('WITHDRAW', low);
    expect(taken()).toEqual([high]);
    const withdraw = peer.say('WITHDRAW', prefix);
    f.heard();
    peer.send(held, withdraw);
    expect([taken(), f.heard()]).toEqual([[], {}]);
    peer.say('PREFIX_IN_USE', prefix);
    peer.send(withdraw);
    expect([taken(), peer.errors()]).toEqual([[prefix], []]);
  });

  it('gives up a clashed prefix whose renewal has the same timestamp as the winner', () => {
    const { peer, taken } = start();
    const renewal = peer.say('CLAIM_TO_EXPAND', prefix);
    peer.send({ ...withdrawalOf(renewal), holdtime: renewal.lifetime });
    expect([taken(), peer.errors()]).toEqual([[], []]);
  });

  it('ends a pending claim, and never the prefix beneath', () => {
    const { peer, taken } = start();
    const pending = peer.say('CLAIM_TO_EXPAND', `${net}.0/23`);
    expect(taken()).toHaveLength(2);
    peer.send(withdrawalOf(pending));
    expect([taken(), peer.errors()]).toEqual([[prefix], []]);
  });

  it('leaves the prefix beneath a claim that was refused', () => {
    const { f, peer, taken } = start();
    f.heard();
    peer.send(withdrawalOf(peer.say('CLAIM_TO_EXPAND', '238.0.0.0/7')));
    expect([taken(), f.heard()]).toEqual([[prefix], {}]);
  });

  it('§12.4 takes back a clashed range with the winner’s older times', () => {
    const { f, peer, taken } = start();
    peer.say('WITHDRAW', low, { timestamp: f.lab.now - DAY, lifetime: 5 * DAY, holdtime: 5 * DAY });
    expect(taken()).toEqual([high]);
  });
});

describe('§11.7 WITHDRAW', () => {
  const THEIRS = '239.2.0.0/24';

  it('acts on its own domain’s claims alone', () => {
    const f = family();
    for (const peer of [f.sibling, f.sibling2]) peer.say('PREFIX_IN_USE', THEIRS);
    f.sibling.say('WITHDRAW', THEIRS);
    expect([f.taken(BESIDE), f.taken(FAR)]).toEqual([[], [THEIRS]]);
  });

  it('§11.7.4 makes the domain withdraw its share of what the parent took back', () => {
    const f = family();
    f.parent.say('WITHDRAW', '239.1.128.0/17');
    f.lab.run(5);
    expect(f.node.managed).toEqual(['239.1.0.0/17']);
    for (const peer of [f.parent, f.child])
      expect(peer.heard()).toEqual(['WITHDRAW 239.1.128.0/17 internal']);
  });

  it('frees a prefix whose claim was refused, but won all the same', () => {
    const f = family({ sibling: { policy: { 'max-size': 128 } } });
    const { timestamp } = f.sibling.say('NEW_CLAIM', THEIRS);
    f.sibling.send(withdrawalOf(f.sibling.say('PREFIX_IN_USE', THEIRS, { timestamp })));
    expect([f.taken(BESIDE), f.sibling.errors()]).toEqual([[], [22]]);
  });

  it('of a denied claim does not reach the children that never heard the claim', () => {
    const f = family();
    f.child.say('PREFIX_IN_USE', '239.1.2.0/24');
    f.heard();
    f.child.send(withdrawalOf(f.child.say('CLAIM_TO_EXPAND', '239.1.2.0/24', { lifetime: 25 * DAY })));
    expect(f.child2.heard()).toEqual([]);
    expect(f.child2.connect().heard().join()).not.toContain('WITHDRAW');
    expect(f.taken(BELOW)).toEqual(['239.1.2.0/24']);
  });

  it('§12.4 after a clash is not replayed over space that was won anew', () => {
    const f = family();
    f.sibling.say('PREFIX_IN_USE', THEIRS);
    f.sibling.say('WITHDRAW', THEIRS, { timestamp: f.lab.now - DAY, lifetime: 5 * DAY, holdtime: 5 * DAY });
    expect(f.sibling2.connect().heard()).toContain(`WITHDRAW ${THEIRS} sibling`);
    f.sibling.say('PREFIX_IN_USE', THEIRS);
    expect(f.taken(BESIDE)).toEqual([THEIRS]);
    expect(f.sibling2.connect().heard().at(-1)).toBe(`PREFIX_IN_USE ${THEIRS} sibling`);
  });

  it('is not replayed once what it took back has expired', () => {
    const f = family();
    f.sibling.say('PREFIX_IN_USE', THEIRS, { lifetime: HOUR });
    f.sibling.say('WITHDRAW', THEIRS);
    f.lab.run(2 * HOUR);
    expect(f.sibling2.connect().heard().join()).not.toContain(THEIRS);
  });

  it('§12.4 gives the range back when it times out first', () => {
    const f = family();
    f.sibling.say('PREFIX_IN_USE', THEIRS);
    f.sibling.say('WITHDRAW', THEIRS, { holdtime: HOUR });
    expect(f.taken(BESIDE)).toEqual([]);
    f.lab.run(DAY + 2 * HOUR);
    expect(f.taken(BESIDE)).toEqual([THEIRS]);
  });
});

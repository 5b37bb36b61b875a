import { describe, expect, it } from 'vitest';
import { DAY, Lab } from '../lab.js';
import { BELOW, BESIDE, FAR, family, ScriptedPeer, summary, US } from './scripted.js';

const OURS = '239.1.2.0/24';
const THEIRS = '239.2.0.0/24';
const UPWARD = 'parent parent2 sibling sibling2';
const INSIDE = 'internal internal2';
const DOWNWARD = 'child child2';

const each = (names, text, but) =>
  Object.fromEntries(names.split(' ').flatMap((name) => (name === but ? [] : [[name, text]])));

describe('§11.2 to §11.7 who hears a claim', () => {
  it.each([
    ['sibling', THEIRS, `${UPWARD} ${INSIDE}`],
    ['child', OURS, `${DOWNWARD} ${INSIDE}`],
  ])('passes on each step of a %s’s claim, but never back', (from, prefix, audience) => {
    const f = family();
    for (const type of ['NEW_CLAIM', 'PREFIX_IN_USE', 'CLAIM_TO_EXPAND', 'WITHDRAW']) {
      f[from].say(type, prefix);
      expect(f.heard()).toEqual(each(audience, `${type} ${prefix} ${from}`, from));
    }
  });

  it.each(['PREFIX_IN_USE', 'PREFIX_MANAGED'])('relays for an internal peer that wins with %s', (type) => {
    const f = family();
    f.internal.say('NEW_CLAIM', THEIRS);
    expect(f.heard()).toEqual(each(`${UPWARD} internal2`, `NEW_CLAIM ${THEIRS} internal`));
    f.internal.say(type, THEIRS);
    expect(f.heard()).toEqual({
      ...each(UPWARD, `PREFIX_IN_USE ${THEIRS} internal`),
      ...each(`internal2 ${DOWNWARD}`, `PREFIX_MANAGED ${THEIRS} internal`),
    });
    f.internal.say('WITHDRAW', THEIRS);
    expect(f.heard()).toEqual(each(`${UPWARD} internal2 ${DOWNWARD}`, `WITHDRAW ${THEIRS} internal`));
    f.lab.run(5);
    expect(f.node.managed).not.toContain(THEIRS);
  });

  it('§11.6.1, §11.7.4 passes on what a parent offers and takes back', () => {
    const f = family();
    f.parent.say('PREFIX_MANAGED', '238.0.0.0/8');
    expect(f.heard()).toEqual(each(`${UPWARD} ${INSIDE}`, 'PREFIX_MANAGED 238.0.0.0/8 parent', 'parent'));
    f.parent.say('WITHDRAW', '238.0.0.0/8');
    expect(f.heard()).toEqual(each(`sibling sibling2 ${INSIDE}`, 'WITHDRAW 238.0.0.0/8 parent'));
  });

  it.each([
    ['sibling', BESIDE],
    ['internal', US],
  ])('§11.3.3 lets a parent’s denial end the %s peer’s claim', (from, domain) => {
    const f = family();
    const { timestamp } = f[from].say('NEW_CLAIM', THEIRS);
    f.heard();
    f.parent.say('CLAIM_DENIED', THEIRS, { domain, timestamp });
    expect(f.heard()).toEqual(each(`${UPWARD} ${INSIDE}`, `CLAIM_DENIED ${THEIRS} parent`, 'parent'));
    expect(f.taken(domain, THEIRS)).toEqual([]);
  });

  it('§11.3.2 passes an internal peer’s denial to all children', () => {
    const f = family();
    f.internal.say('CLAIM_DENIED', OURS, { domain: BELOW });
    expect(f.heard()).toEqual(each(`internal2 ${DOWNWARD}`, `CLAIM_DENIED ${OURS} internal`));
  });

  it('§11.4.3 denies a lifetime that outlasts the managed prefix, with the longest that would do', () => {
    const f = family();
    const end = f.managed.timestamp + f.managed.lifetime;
    const claim = f.child.say('NEW_CLAIM', OURS, { lifetime: 25 * DAY });
    expect(f.child.claims).toEqual([{ ...claim, type: 1, lifetime: end - claim.timestamp }]);
    expect(f.heard()).toEqual({
      child: `CLAIM_DENIED ${OURS} internal`,
      ...each(INSIDE, `NEW_CLAIM ${OURS} child, CLAIM_DENIED ${OURS} internal`),
    });
    f.child.say('NEW_CLAIM', OURS, { lifetime: end - f.lab.now });
    expect(f.child2.heard()).toEqual([`NEW_CLAIM ${OURS} child`]);
  });

  it('§11.5 keeps a hint between its origin and the parent', () => {
    const f = family();
    const hint = { address: 0, length: 22 };
    const text = summary(f.child.say('NEW_CLAIM', OURS, hint));
    expect(f.heard()).toEqual(each(INSIDE, text.replace('internal', 'child')));
    f.internal.say('NEW_CLAIM', OURS, hint);
    expect(f.heard()).toEqual(each('parent parent2 internal2', text));
    f.sibling.say('NEW_CLAIM', OURS, hint);
    f.parent.say('NEW_CLAIM', OURS, { ...hint, role: 'child', domain: FAR });
    expect([f.heard(), f.sibling.errors(), f.parent.errors()]).toEqual([{}, [], []]);
  });

  it('carries IPv6 claims with wide identifiers on the same sessions', () => {
    const f = family();
    f.parent.say('PREFIX_MANAGED', 'ff18::/16');
    const claim = f.parent.say('PREFIX_IN_USE', 'ff18::100/120', { role: 'child', domain: 2n ** 100n });
    expect(f.sibling.claims.at(-1)).toEqual({ ...claim, role: 2 });
    f.parent.say('WITHDRAW', 'ff18::100/121', { role: 'child', domain: claim.domain });
    expect(f.taken(claim.domain, 'ff18::/16')).toEqual(['ff18::180/121']);
  });

  it('ends a flood in a full mesh of top-level domains', () => {
    const lab = new Lab();
    const nodes = [1, 2, 3, 4].map((domain) => lab.add(domain, { pools: ['239.0.0.0/8'] }));
    for (const [i, a] of nodes.entries()) for (const b of nodes.slice(0, i)) lab.link(a, 'sibling', b);
    const source = new ScriptedPeer(lab, nodes[0], 'sibling', BESIDE);
    const sink = new ScriptedPeer(lab, nodes[3], 'sibling', FAR);
    lab.start().run(600);
    for (const peer of [source, sink]) peer.connect(0);
    const types = ['NEW_CLAIM', 'PREFIX_IN_USE', 'CLAIM_TO_EXPAND', 'PREFIX_IN_USE', 'WITHDRAW'];
    source.send(...types.map((type, i) => source.claim(type, THEIRS, { timestamp: lab.now + i })));
    lab.run(60);
    expect(sink.heard()).toEqual(types.map((type) => `${type} ${THEIRS} sibling`));
    expect([source.heard(), lab.errors]).toEqual([[], []]);
  });
});

describe('§11.8 the order of a catch-up', () => {
  const parents = ['PREFIX_MANAGED 239.0.0.0/8 parent', 'WITHDRAW 239.0.0.0/24 parent'];
  const siblings = (own) => [
    `${own} 239.1.0.0/16 internal`,
    'PREFIX_IN_USE 239.3.0.0/24 sibling',
    `NEW_CLAIM ${THEIRS} sibling`,
    `CLAIM_DENIED ${THEIRS} parent`,
    'WITHDRAW 239.3.0.0/25 sibling',
  ];
  const children = ['PREFIX_IN_USE 239.1.3.0/24 child', `NEW_CLAIM ${OURS} child`, `WITHDRAW ${OURS} child`];

  it.each([
    ['§11.8.1', 'child2', ['PREFIX_MANAGED 239.1.0.0/16 internal', ...children]],
    ['§11.8.2', 'parent2', [...parents, ...siblings('PREFIX_IN_USE')]],
    ['§11.8.3', 'sibling2', [...parents, ...siblings('PREFIX_IN_USE')]],
    ['§11.8.4', 'internal2', [...parents, ...siblings('PREFIX_MANAGED'), ...children]],
  ])('%s to %s', (_, name, expected) => {
    const f = family();
    f.child.send({ ...f.child.say('NEW_CLAIM', OURS), type: 5 });
    f.child.say('PREFIX_IN_USE', '239.1.3.0/24');
    const { timestamp } = f.sibling.say('NEW_CLAIM', THEIRS);
    f.parent.say('CLAIM_DENIED', THEIRS, { domain: BESIDE, timestamp });
    f.sibling.say('PREFIX_IN_USE', '239.3.0.0/24');
    f.sibling.say('WITHDRAW', '239.3.0.0/25');
    f.parent.say('WITHDRAW', '239.0.0.0/24');
    expect(f[name].connect().heard()).toEqual(expected);
  });
});

import { describe, expect, it } from 'vitest';
import { parsePrefix } from '../../src/address/text.js';
import { ClaimType, Role } from '../../src/masc/wire/claim.js';
import { UpdateError } from '../../src/masc/wire/errors.js';
import { BELOW, BESIDE, family, ScriptedPeer } from './claims/scripted.js';
import { DAY, HOUR, Lab, MINUTE, POOL, ROUND } from './lab.js';
import { siblings, strangers, wants } from './topologies.js';

const FIRST = '239.192.0.0/24';

/** A top-level node with one scripted sibling. */
function topLevel(keys = {}) {
  const lab = new Lab();
  const node = lab.add(1, { pools: [POOL], ...keys });
  const sibling = new ScriptedPeer(lab, node, 'sibling', BESIDE);
  lab.start();
  return { lab, node, sibling: sibling.connect(0) };
}

describe('the readings in docs/internals/conformance.md', () => {
  it('1: turns the configured role of a peer into this node’s own', () => {
    const { node, parent, child } = family();
    const roleTo = (peer) => node.settings.peers.find(({ address }) => address === peer.address).localRole;
    expect([roleTo(parent), roleTo(child)]).toEqual([Role.CHILD, Role.PARENT]);
  });

  it('4: reports the first of several faults in a claim', () => {
    const { sibling } = family();
    sibling.say('PREFIX_MANAGED', '10.0.0.0/24', { role: 'child' });
    sibling.say('PREFIX_MANAGED', '238.0.0.0/24', { role: 'child' });
    sibling.say('NEW_CLAIM', '238.0.0.0/24', { role: 'child' });
    sibling.say('NEW_CLAIM', '238.0.0.0/24');
    expect([sibling.errors(), sibling.closed]).toEqual([[10, 14, 23, 24], false]);
  });

  it('8: stays clear of a prefix whose holder has gone silent', () => {
    const { lab, node, sibling } = topLevel(wants(256));
    sibling.say('PREFIX_IN_USE', FIRST);
    sibling.link.close();
    lab.run(ROUND);
    expect(node.masc.peers()[0].sessions).toEqual([]);
    expect(node.masc.holders(parsePrefix(FIRST))).toMatchObject([{ domain: BESIDE }]);
    expect(node.local).toEqual([expect.stringMatching(/^239\.195\.\d+\.0\/24$/)]);
  });

  it('9: claims from a pool for good, and never announces the pool', () => {
    const { lab, node, sibling } = topLevel(wants(256));
    lab.run(100 * DAY);
    expect(node.local).toEqual([FIRST]);
    expect(sibling.claims.filter(({ type }) => type === ClaimType.PREFIX_MANAGED)).toEqual([]);
  });

  it('9: lets a domain with a parent be the top of a zone', () => {
    const lab = new Lab();
    const parent = lab.add(1, { pools: [POOL] });
    const zoneTop = lab.add(2, { pools: ['239.255.0.0/16'], ...wants(256, { within: '239.255.0.0/16' }) });
    lab.link(parent, 'parent', zoneTop);
    lab.start().run(2 * ROUND);
    expect([zoneTop.local, parent.masc.claims(), lab.errors]).toEqual([['239.255.0.0/24'], [], []]);
  });

  it('12: lets a denial end the claim that it names, and no other', () => {
    const { child, internal, taken } = family();
    const first = child.say('NEW_CLAIM', '239.1.1.0/24');
    child.say('NEW_CLAIM', '239.1.2.0/24');
    internal.send({ ...first, type: ClaimType.CLAIM_DENIED });
    expect([internal.errors(), taken(BELOW)]).toEqual([[], ['239.1.2.0/24']]);
  });

  it.each([1, 2, 3])('14: finds one loser in a clash after %i rounds of renewal', (rounds) => {
    const { lab, a, b, meet } = strangers();
    lab.start().run((1 + rounds) * ROUND - 10 * MINUTE);
    expect([a.local, b.local]).toEqual([[FIRST], [FIRST]]);
    meet();
    lab.run(HOUR);
    expect([...a.local, ...b.local]).toEqual([FIRST]);
  });

  it('20: picks a prefix against what it heard during the delay', () => {
    const { lab, node, sibling } = topLevel(wants(256));
    expect(node.masc.status().shortfalls).toMatchObject([{ cause: 'delay' }]);
    sibling.say('NEW_CLAIM', FIRST);
    lab.run(10 * MINUTE);
    expect([node.pending, node.saw('claim-sent').length]).toEqual([['239.194.0.0/24'], 1]);
  });

  it('21: refuses only an endless holdtime or a future timestamp by default', () => {
    const { lab, sibling } = topLevel();
    sibling.say('NEW_CLAIM', '239.192.0.1/32', { lifetime: 10, holdtime: 10 });
    sibling.say('NEW_CLAIM', '239.194.0.0/15', { lifetime: 900 * DAY, timestamp: lab.now + DAY - MINUTE });
    expect(sibling.errors()).toEqual([]);
    sibling.say('PREFIX_IN_USE', FIRST, { lifetime: 183 * DAY });
    sibling.say('PREFIX_IN_USE', FIRST, { timestamp: lab.now + DAY + MINUTE });
    expect(sibling.errors()).toEqual([
      UpdateError.CLAIM_HOLDTIME_TOO_LONG,
      UpdateError.CLAIM_TIMESTAMP_TOO_NEW,
    ]);
  });

  it('22: leaves expired space alone for clock-skew', () => {
    const { lab, node, sibling } = topLevel(wants(256));
    sibling.say('PREFIX_IN_USE', POOL, { lifetime: HOUR });
    lab.run(DAY);
    expect(node.saw('claim-sent')).toEqual([]);
    lab.run(2 * HOUR);
    expect(node.pending).toEqual([FIRST]);
  });

  it('23: holds a prefix whose end lies past 32 bits', () => {
    const { lab, a, b } = siblings(wants(256), {});
    for (const node of [a, b]) node.machine.skew = 2 ** 32 - 10 * DAY - lab.now;
    lab.start().run(ROUND);
    expect(a.sets.local[0].expires).toBeGreaterThan(2 ** 32);
    expect(b.masc.holders(parsePrefix(FIRST))).toContainEqual(
      expect.objectContaining({ pending: false, expires: a.sets.local[0].expires }),
    );
  });
});

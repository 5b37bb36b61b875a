import { describe, expect, it } from 'vitest';
import { DEFAULT_MAX_CLAIMS } from '../../../src/masc/settings.js';
import { Role } from '../../../src/masc/wire/claim.js';
import { KEEPALIVE } from '../../../src/masc/wire/message.js';
import { encodeOpen } from '../../../src/masc/wire/open.js';
import { ScriptedPeer } from '../claims/scripted.js';
import { DAY, HOUR, ROUND } from '../lab.js';
import { disjoint } from '../topologies.js';
import { encodeClaims } from '../wire/fixtures.js';
import { exactly, heldBy, kinds, line, reload, states } from './story.js';

const WIDE = { pools: ['239.0.0.0/8'] };
const [OWN, FORGED] = [() => ({}), (index) => ({ role: Role.SIBLING, domain: 1000 + index })];

/** A scripted sibling of `node`, whose OPEN has the parameter if `isExtended`. */
function flooderAt(lab, node, isExtended, keys) {
  const peer = new ScriptedPeer(lab, node, 'sibling', 66, keys);
  let sent = 0;
  return {
    connect() {
      const open = encodeOpen({
        role: Role.SIBLING,
        holdTime: 0,
        domain: 66,
        node: peer.id,
        parent: 0,
        isExtended,
      });
      peer.write = () => {};
      peer.connect(0);
      peer.link.write(Buffer.concat([open, KEEPALIVE]));
      lab.run(1);
    },
    flood(count, origin) {
      const base = peer.claim('PREFIX_IN_USE', '239.0.0.0/32');
      const claims = Array.from({ length: count }, (_, index) => ({
        ...base,
        address: base.address + sent++,
        ...origin(index),
      }));
      peer.link.write(encodeClaims(claims));
      lab.run(10);
    },
  };
}

describe.each([
  ['a plain', false],
  ['an extended', true],
])('%s flooder', (_, isExtended) => {
  it.each([
    ['its own', [OWN]],
    ['forged', [FORGED]],
    ['both', [FORGED, OWN]],
  ])('with %s origins does not get the node locked out by another mascd', (_, origins) => {
    const [lab, node, neighbour] = line(WIDE, WIDE);
    const limit = { 'max-claims': 50 };
    for (const one of [node, neighbour]) Object.assign(one.config.peers[0], limit);
    const flooder = flooderAt(lab, node, isExtended, limit);
    lab.start().run(HOUR);
    flooder.connect();
    for (const origin of origins) flooder.flood(300, origin);
    expect(neighbour.masc.claimsFrom(node.address)).toBeGreaterThanOrEqual(50);
    reload(node, exactly('239.200.0.0/24'));
    expect(lab.time.runUntil(() => states(neighbour)[0] !== 'established', 2 * ROUND)).toBe(false);
    expect(heldBy(neighbour, 1)).toEqual(['239.200.0.0/24']);
    lab.run(12 * DAY);
    expect(kinds(neighbour)).toEqual([]);
  });

  it('does not make the node send a plain neighbour more than the default limit', () => {
    const [lab, node] = line(WIDE);
    const neighbour = new ScriptedPeer(lab, node, 'sibling', 2);
    const flooder = flooderAt(lab, node, isExtended);
    lab.start();
    neighbour.connect(0);
    flooder.connect();
    for (const origin of [FORGED, OWN]) flooder.flood(0.55 * DEFAULT_MAX_CLAIMS, origin);
    const live = neighbour.claims.length;
    const caughtUp = neighbour.connect(0).claims.length;
    expect(Math.min(live, caughtUp)).toBeGreaterThan(0);
    expect(Math.max(live, caughtUp)).toBeLessThan(DEFAULT_MAX_CLAIMS);
  }, 30_000);
});

it('a flood that is left out is named, and does not hide an honest domain behind the same peer', () => {
  const [lab, far, middle, node] = line(WIDE, WIDE, WIDE);
  for (const { config } of lab.nodes) for (const peer of config.peers) peer['max-claims'] = 50;
  const flooder = flooderAt(lab, middle, true, { 'max-claims': 50 });
  lab.start().run(HOUR);
  flooder.connect();
  flooder.flood(300, FORGED);
  expect(kinds(node)).toEqual(['flood']);
  for (const one of [far, node]) reload(one, exactly('239.200.0.0/24'));
  lab.run(2 * ROUND);
  expect(disjoint([far, node])).toBe(true);
});

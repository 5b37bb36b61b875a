// §7.3 lets a lifetime fill its field, but a peer refuses a holdtime of over half a year (§8.3).
import { expect, test } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { MAX_HOLDTIME } from '../../../src/masc/settings.js';
import { ClaimType } from '../../../src/masc/wire/claim.js';
import { BESIDE, ScriptedPeer, US } from '../claims/scripted.js';
import { DAY, Lab, POOL, ROUND } from '../lab.js';

const PREFIX = '239.192.1.0/24';
const LIFETIMES = [365 * DAY, 0xffffffff];

function domain() {
  const lab = new Lab();
  const node = lab.add(US, { pools: [POOL] });
  const internal = new ScriptedPeer(lab, node, 'internal', US);
  const sibling = new ScriptedPeer(lab, node, 'sibling', BESIDE);
  const connect = () => [internal, sibling].map((peer) => peer.connect(0));
  const holdtimes = (type) => sibling.claims.filter((it) => it.type === type).map((it) => it.holdtime);
  lab.start();
  connect();
  return { lab, node, internal, connect, holdtimes };
}

function released(lifetime) {
  const world = domain();
  world.internal.say('PREFIX_IN_USE', PREFIX, {
    lifetime,
    holdtime: 30 * DAY,
    timestamp: world.lab.now + 60,
  });
  world.node.masc.release(parsePrefix(PREFIX));
  world.lab.run(ROUND);
  return world;
}

test.each(LIFETIMES)("peers can accept the release of an internal peer's prefix of %i s", (lifetime) => {
  expect(released(lifetime).holdtimes(ClaimType.WITHDRAW)).toEqual([MAX_HOLDTIME]);
});

test.each(LIFETIMES)('peers can accept the win of a claim of %i s that came back to its node', (lifetime) => {
  const { lab, node, internal, connect, holdtimes } = domain();
  internal.say('NEW_CLAIM', PREFIX, { lifetime, node: node.settings.node });
  node.restart();
  connect();
  lab.run(ROUND);
  expect(holdtimes(ClaimType.PREFIX_IN_USE)).toEqual([MAX_HOLDTIME]);
});

test('a state that was saved with too long a holdtime still lets sessions come up', () => {
  const { node, connect, holdtimes } = released(365 * DAY);
  node.crash();
  const withdraw = node.machine.disk.snapshot.claims.find(({ type }) => type === ClaimType.WITHDRAW);
  withdraw.holdtime = 2 ** 32 + 59;
  node.start();
  connect();
  expect(holdtimes(ClaimType.WITHDRAW)).toEqual([MAX_HOLDTIME]);
});

import { truncate } from '../../src/address/address.js';
import { CLAIM_TYPE_NAMES, ROLE_NAMES } from '../../src/masc/wire/claim.js';
import { encodeExtension, OBJECTIONS } from '../../src/masc/wire/extension.js';
import { encodeMessage, KEEPALIVE } from '../../src/masc/wire/message.js';
import { encodeNotification } from '../../src/masc/wire/notification.js';
import { encodeOpen } from '../../src/masc/wire/open.js';
import { BELOW, BESIDE, encode, UP, US } from '../masc/claims/scripted.js';
import { DAY, HOUR } from '../masc/lab.js';

/** Few enough that claims meet. Address 0 is a hint. */
function prefix(dice) {
  const length = dice.chance(0.8) ? dice.pick([8, 15, 16, 17, 20, 23, 24]) : 4 + dice.below(29);
  const address = dice.chance(0.05)
    ? 0
    : truncate(0xef000000 + (dice.below(3) << 16) + (dice.below(4) << 8), length);
  if (dice.chance(0.85)) return { address, length };
  const wide = dice.pick([8, 16, 64, 96 + length, 128]);
  return { address: address ? truncate((0xff18n << 112n) | BigInt(address), wide) : 0n, length: wide };
}

/** A new claim, or a variation on one that `peer` has heard, the node's own among them. */
function claim(dice, peer) {
  const lifetime = dice.pick([3 * DAY, 10 * DAY, 10 * DAY, 40 * DAY]);
  const fresh = peer.claim(dice.pick(CLAIM_TYPE_NAMES), '239.0.0.0/8', { lifetime, ...prefix(dice) });
  const heard = dice.chance(0.3) && dice.pick(peer.claims.slice(-20));
  const base = heard ? { ...heard, type: fresh.type, holdtime: fresh.holdtime } : fresh;
  return {
    ...base,
    ...(heard && dice.chance(0.5) && { domain: fresh.domain, node: fresh.node }),
    ...(dice.chance(0.2) && { domain: dice.mostly(dice.pick([US, UP, BESIDE, BELOW])), node: dice.edge(32) }),
    role: dice.chance(0.7) ? 0 : dice.below(4),
    deprecated: dice.chance(0.1),
    timestamp: dice.mostly(Math.max(0, base.timestamp - dice.pick([0, 0, 0, 1, -60, HOUR, 2 * DAY]))),
    lifetime: dice.mostly(base.lifetime),
    holdtime: dice.mostly(base.holdtime),
  };
}

/** Mostly about a claim that the node has heard, so that it has something to confirm. */
function query(dice, peer) {
  const about = claim(dice, peer);
  const parent = dice.pick([0, US, US, UP]);
  const round = { instance: 1 + dice.below(4), serial: dice.below(1000) };
  const asked = (dice.chance(0.8) && peer.said) || about;
  return { kind: 'query', ...round, parent, isRenewal: dice.chance(0.3), claim: asked };
}

/** Mostly to a query that the node has sent. */
function reply(dice, peer) {
  const { instance = 1, serial = 1 } = peer.queries.pop() ?? {};
  // Few IDs, so that an arbiter may be the peer that an objection names.
  const node = () => dice.mostly(dice.below(4));
  const objections = dice.some(dice.pick([0, 0, 2, 20]), () => ({
    reason: dice.pick(OBJECTIONS),
    node: dice.edge(32),
    domain: dice.pick([US, UP, 1n << 100n]),
    peer: node(),
    address: dice.pick(['', peer.address, dice.octets(70).toString('latin1')]),
    prefix: dice.chance(0.5) ? prefix(dice) : undefined,
  }));
  const arbiters = dice.some(dice.pick([3, 3, 3, 110]), node);
  return { kind: 'reply', instance, serial: dice.mostly(serial), arbiters, objections };
}

function lapseAttribute(dice, peer) {
  const time = () => dice.mostly(peer.lab.now + dice.pick([0, 0, -HOUR, -40 * DAY, DAY]));
  const parent = dice.pick([0, US, US, UP, UP, BESIDE]);
  const domain = dice.pick([0, US, US, BESIDE, BELOW, peer.domain]);
  const prefixes = () => dice.some(3, () => prefix(dice));
  const list = {
    parent,
    domain,
    node: dice.pick([0, peer.id, peer.node.machine.settings.node]),
    time: time(),
  };
  const needs = prefixes().map((need) => ({ ...need, timestamp: time() }));
  return dice.pick([
    {
      kind: 'lapse',
      parent,
      domain,
      timestamp: time(),
      end: time(),
      wasPending: dice.chance(0.2),
      ...prefix(dice),
    },
    {
      kind: 'need-list',
      ...list,
      isComplete: dice.chance(0.7),
      offset: dice.pick([0, 0, 0, 1]),
      hasMore: dice.chance(0.2),
      needs,
    },
    { kind: 'revocation', parent, domain, time: time(), ...prefix(dice) },
    { kind: 'parent-pools', parent, time: time(), pools: prefixes(), ending: prefixes() },
    { kind: 'end-of-table' },
  ]);
}

/** Any of the extension's attributes, with few enough instances and IDs that they meet. */
function extension(dice, peer) {
  if (peer.knowsLapses && dice.chance(0.6)) return lapseAttribute(dice, peer);
  if (dice.chance(0.6)) return dice.pick([query, reply])(dice, peer);
  const instance = dice.mostly(1 + dice.below(4));
  if (dice.chance(0.5)) {
    const time = dice.mostly(peer.lab.now + dice.pick([0, 0, 0, 60, -7 * DAY, 365 * DAY]));
    const pools = dice.some(3, () => prefix(dice));
    return {
      kind: 'greeting',
      instance,
      time,
      standing: dice.below(4),
      knowsLapses: peer.knowsLapses,
      waitingPeriod: dice.mostly(2 * DAY),
      pools,
    };
  }
  return {
    kind: 'roll-call',
    instance,
    sequence: dice.mostly(dice.below(1000)),
    answers: dice.mostly(0),
    holdtime: dice.mostly(dice.pick([1, HOUR, DAY])),
    domain: dice.pick([US, US, BESIDE, BELOW]),
    node: dice.pick([peer.id, peer.node.machine.settings.node, 1n << 100n]),
    isTopLevel: dice.chance(0.5),
    isUnsure: dice.chance(0.5),
    time: dice.mostly(peer.lab.now),
    pending: dice.some(3, () => dice.mostly(peer.lab.now)),
    server: dice.chance(0.7) && {
      database: dice.below(3),
      shares: dice.below(3),
      hasLeases: dice.chance(0.5),
    },
  };
}

export function openOf(peer, more) {
  const role = ROLE_NAMES.indexOf(peer.role);
  const { domain, id: node, isExtended } = peer;
  return encodeOpen({ role, holdTime: 0, domain, node, parent: UP, isExtended, ...more });
}

function message(dice, peer, isGreeting) {
  const kind = isGreeting ? 0 : dice.below(100);
  if (kind < 1) {
    const id = () => dice.pick([0, US, UP, BESIDE, 1n << 100n]);
    const odd = [
      { role: dice.below(4) },
      { holdTime: dice.edge(16) },
      { domain: id() },
      { node: id() },
      { parent: id() },
    ];
    return openOf(peer, dice.pick(odd));
  }
  if (kind < 3) return KEEPALIVE;
  if (kind < 5) return encodeMessage(dice.edge(8), dice.octets(dice.below(60)));
  if (kind >= 65 && peer.isExtended) return encodeExtension(extension(dice, peer));
  if (kind >= 15) {
    peer.said = claim(dice, peer);
    return encode(peer.said, ...dice.some(2, () => claim(dice, peer)));
  }
  const data = dice.chance(0.7)
    ? encode(dice.pick(peer.claims.slice(-5)) ?? claim(dice, peer)).subarray(4)
    : dice.octets(dice.below(8));
  return encodeNotification({
    code: dice.pick([3, 3, 3, dice.below(9)]),
    subcode: dice.below(31),
    open: dice.chance(0.8),
    data,
  });
}

/** Most damaged messages get their length mended, or they would all fail the first check. */
export function mascInput(dice, peer, isGreeting) {
  const whole = message(dice, peer, isGreeting);
  const bytes = dice.spoil(whole);
  if (bytes !== whole && bytes.length >= 4 && dice.chance(0.9)) bytes.writeUInt16BE(bytes.length & 0xffff);
  return bytes;
}

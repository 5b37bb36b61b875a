import { deepStrictEqual } from 'node:assert';
import { familyOf, offset } from '../../src/address/address.js';
import { parseAddress, parseRange } from '../../src/address/text.js';
import { MzapNode } from '../../src/mzap/node.js';
import { LOCAL_RANGE, localGroup, relativeGroup, timersWith } from '../../src/mzap/settings.js';
import { decode, encode, Malformed, TYPES } from '../../src/mzap/wire.js';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';
import { bound } from '../mzap/world.js';
import { Dice } from './dice.js';

const LINKS = ['in', 'next', 'out'];
const HOSTS = { 4: parseAddress('10.0.0.1'), 6: parseAddress('2001:db8::1') };
const ZONES = {
  4: [LOCAL_RANGE[4], ...['239.1.0.0/24', '239.1.0.0/24', '239.1.0.0/16', '239.2.0.0/16'].map(parseRange)],
  6: [LOCAL_RANGE[6], ...['ff15::/16', 'ff15::/16', 'ff15::/64', 'ff18::/16'].map(parseRange)],
};

function generate(dice) {
  const family = dice.pick([4, 4, 6]);
  // The first three are the node's own.
  const host = () => offset(HOSTS[family], dice.below(12));
  const many = (make) =>
    dice.chance(0.005) ? Array.from({ length: dice.pick([254, 255]) }, make) : dice.some(3, make);
  const name = () => ({
    isDefault: dice.chance(0.5),
    language: dice.pick(['en', 'EN', 'fr-CH', '']),
    name: dice.pick(['A', 'Siège', ' ', '\u001b[2J\n', dice.chance(0.1) ? 'x'.repeat(255) : 'B']),
  });
  const message = {
    type: dice.pick(TYPES),
    ...dice.pick(ZONES[family]),
    big: dice.chance(0.2),
    origin: host(),
    zoneId: host(),
    names: many(name),
    limit: dice.pick([0, 1, 2, 32, 255]),
    holdTime: dice.mostly(1860, 16),
    localZoneId: host(),
    path: many(() => ({ router: host(), localZoneId: dice.chance(0.5) ? host() : offset(host(), 100) })),
    routers: many(host),
    notInside: dice.pick(ZONES[family]).first,
  };
  return Buffer.from(encode(message));
}

/** A boundary router, which listens too. `read` stands in for the decoder in the test of the fuzzer itself. */
export function mzapTarget(read = decode) {
  return { name: 'MZAP', open: (seed, count) => open(new Dice(seed), count, read) };
}

function open(dice, count, read) {
  const time = new VirtualTime();
  const addressOf = (link, family) => offset(HOSTS[family], LINKS.indexOf(link));
  const node = new MzapNode(
    {
      clock: time.clock(),
      random: dice.random,
      addressOf,
      isOwn: (address) => LINKS.some((link) => addressOf(link, familyOf(address)) === address),
      nextHop: (address) => LINKS[Number(BigInt(address) % 4n)],
      send: (_link, _group, data) => count(`sent: ${decode(data).type}`),
      zonesChanged: () => node.zones,
      groupsChanged() {},
      problemChanged: ({ method }, isPresent) => isPresent && count(`problem: ${method}`),
    },
    {
      interfaces: LINKS,
      boundaries: [bound('239.1.0.0/24', 'out'), bound('ff15::/16', 'out')],
      localBoundaries: ['next', 'out'],
      zonesTraveledLimit: 32,
      timers: timersWith({}),
    },
  );
  return {
    next: () => dice.spoil(generate(dice)),
    feed(input) {
      let group = localGroup(4);
      try {
        const message = read(input);
        deepStrictEqual(read(encode(message)), message);
        const isFlooded = message.type === 'ZAM' || message.type === 'NIM';
        if (dice.chance(0.95))
          group = isFlooded ? localGroup(familyOf(message.first)) : relativeGroup(message);
      } catch (error) {
        if (!(error instanceof Malformed)) throw error;
        count(`refused: ${error.message.replace(/type \d+/, 'type')}`);
      }
      node.receive(input, dice.pick(LINKS), group);
    },
    rest() {
      if (dice.chance(0.03)) time.run(dice.pick([1, 40, 700]));
    },
    close() {
      time.run(7200);
      for (const [type, times] of Object.entries(node.counters.received)) count(`accepted: ${type}`, times);
      for (const [why, times] of Object.entries(node.counters.ignored)) count(`ignored: ${why}`, times);
    },
  };
}

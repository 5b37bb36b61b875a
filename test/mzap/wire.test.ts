import { expect, test } from 'vitest';
import { parseAddress, parseRange } from '../../src/address/text.js';
import { localGroup } from '../../src/mzap/settings.js';
import { decode, encode, Malformed } from '../../src/mzap/wire.js';
import { seededRandom } from '../../src/time/random.js';
import { bound, named, World, zam } from './world.js';

const MESSAGES = [
  ['239.1.0.0/24', '192.0.2.1', '192.0.2.2'],
  ['ff15::/16', '2001:db8::1', '2001:db8::2'],
].flatMap(([range, ...hosts]) =>
  ['a', 'ab', 'Siège', '\ufeffab'].flatMap((name, index) => {
    const [a, b] = hosts.map(parseAddress);
    const names = [...named(name), { language: 'fr-CH', name: 'x', isDefault: false }].slice(0, index);
    const header = { ...parseRange(range), big: index > 1, origin: a, zoneId: b, names };
    const path = Array(index).fill({ router: a, localZoneId: b });
    const body = { limit: 32, holdTime: 65535, localZoneId: a, path };
    return [
      { type: 'ZAM', ...header, ...body },
      { type: 'ZLE', ...header, ...body },
      { type: 'ZCM', ...header, holdTime: 1860, routers: Array(index).fill(b) },
      { type: 'NIM', ...header, notInside: header.last },
    ];
  }),
);

test('a ZAM is laid out as in §5', () => {
  const path = [{ router: 0x0a000001, localZoneId: 0x0a000002 }];
  expect(
    Buffer.from(encode(zam('239.1.0.0/24', { big: true, names: named('A'), path }))).toString('hex'),
  ).toBe(
    '00800101 0a090909 0a090909 ef010000 ef0100ff 8002656e 01410000 01200744 0a090909 0a000001 0a000002'.replaceAll(
      ' ',
      '',
    ),
  );
});

test('every type survives a round trip in both families, and no shorter part of one is read', () => {
  for (const message of MESSAGES) {
    const data = encode(message);
    expect(decode(data)).toEqual(message);
    for (let length = 0; length < data.length; length += 3)
      expect(() => decode(data.subarray(0, length))).toThrow(Malformed);
  }
});

test('a router reads or refuses every mutated message', () => {
  const random = seededRandom(5);
  const below = (limit) => Math.floor(random() * limit);
  const world = new World();
  const { mzap } = world.add('R', 'in next out', {
    boundaries: [bound('239.1.0.0/24', 'out')],
    local: ['next'],
  });
  const groups = [localGroup(4), localGroup(6), parseAddress('239.1.0.252')];
  for (let round = 0; round < 6000; round++) {
    const data = encode(MESSAGES[below(MESSAGES.length / 2) + (round % 4 ? 0 : MESSAGES.length / 2)]);
    for (let flips = 1 + below(3); flips > 0; flips--) data[below(data.length)] ^= 1 << below(8);
    mzap.receive(data, ['in', 'next', 'out'][below(3)], groups[below(3)]);
  }
  world.time.run(3600);
  expect(Math.min(mzap.counters.ignored.malformed, ...Object.values(mzap.counters.received))).toBeGreaterThan(
    50,
  );
});

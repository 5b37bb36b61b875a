import { expect, test } from 'vitest';
import { ethernetKey } from '../../src/address/groups.js';
import { contains } from '../../src/address/range.js';
import { parseAddress, parseRange } from '../../src/address/text.js';
import { seededRandom } from '../../src/time/random.js';
import { addressesOf } from '../leases/rig.js';
import { seen, site } from './site.js';

test('a seen group comes last, after its twins, with a warning; by address it comes without one', async () => {
  const { post, call, told, metrics } = await site({ ranges: ['239.1.1.0/30'] });
  await post({ address: '239.1.1.0' }, { address: '239.129.1.1' }, { address: '239.1.1.3' });
  const lease = (more) => call('POST /v1/lease/request', more);
  expect(await lease({ addresses: ['239.1.1.3'] })).not.toHaveProperty('warnings');
  expect(await lease({})).toMatchObject({ addresses: ['239.1.1.2'] });
  expect(await lease({})).toMatchObject({ addresses: ['239.1.1.1'] });
  expect(told('seen-group-chosen')).toEqual([]);
  expect(await lease({ name: 'last' })).toMatchObject({
    addresses: ['239.1.1.0'],
    warnings: [expect.stringContaining('239.1.1.0 is seen in use')],
  });
  expect(await lease({ name: 'last' })).not.toHaveProperty('warnings');
  expect(told('seen-group-chosen')).toHaveLength(1);
  expect(await metrics()).toContain('mascd_seen_groups_chosen_total 1');
});

test('a group whose sighting has ended is an ordinary choice again', async () => {
  const { say, rig } = await site();
  say('sap', 'a', 'k', [seen('239.1.1.0')], 10);
  expect(await rig.take()).toEqual(['239.1.1.1']);
  await rig.run(11);
  expect(await rig.take()).toEqual(['239.1.1.0']);
});

test('an offer that is seen before its request gives way to any other group, and stands if there is none', async () => {
  const { sap, rig } = await site({ ranges: ['239.1.1.0/31'] });
  const ask = (id) => ({ id, family: 4, client: '192.0.2.9' });
  expect(addressesOf(rig.engine.offer(ask('aa'), 60))).toEqual(['239.1.1.0']);
  sap('a', 'k', seen('239.1.1.0'));
  expect(addressesOf(await rig.engine.request(ask('aa')))).toEqual(['239.1.1.1']);
  expect(addressesOf(rig.engine.offer(ask('bb'), 60))).toEqual(['239.1.1.0']);
  expect(addressesOf(await rig.engine.request(ask('bb')))).toEqual(['239.1.1.0']);
});

test('a client that can do with fewer gets no seen group', async () => {
  const { sap, rig } = await site({ ranges: ['239.1.1.0/31'] });
  sap('a', 'k', seen('239.1.1.0'));
  const lease = await rig.engine.request({ id: 'aa', family: 4, count: { min: 1, desired: 2 } });
  expect(addressesOf(lease)).toEqual(['239.1.1.1']);
});

test.for([
  [
    4,
    ['239.1.1.0/28', '239.129.1.8/29', '239.2.1.0/30'],
    ['239.1.1.2-239.1.1.9', '239.1.1.10-239.2.1.1'],
    2 ** 24,
  ],
  [
    6,
    ['ff15::8000:0/124', 'ff18::8000:8/125'],
    ['ff15::8000:2-ff15::8000:9', 'ff15::8000:a-ff18::8000:9'],
    1n << 32n,
  ],
])(
  'in IPv%i every choice is the least avoided that is free, through any mix of events',
  async ([family, ranges, parts, toTwin]) => {
    const all = ranges.map(parseRange).flatMap(({ first, last }) => {
      const addresses = [];
      for (let at = first; at <= last; at++) addresses.push(at);
      return addresses;
    });
    const legs = parts.map(parseRange);
    const chosen = [0, 0, 0];
    for (let seed = 1; seed <= 8; seed++) {
      const random = seededRandom(seed);
      const pick = (items) => items[Math.floor(random() * items.length)];
      const { rig, say } = await site({ ranges });
      const { engine } = rig;
      const sighted = new Set();
      const held = new Map();
      const offers = new Set();
      const avoidanceOf = (address) =>
        sighted.has(address)
          ? 2
          : Number([...sighted].some((other) => ethernetKey(other) === ethernetKey(address)));
      for (let step = 0; step < 400; step++) {
        const roll = random();
        const old = pick([...held.keys()]);
        if (roll < 0.3) {
          const address = random() < 0.7 ? pick(all) : pick(all) - toTwin;
          const [group, isOn] =
            random() < 0.55 || sighted.size === 0 ? [address, true] : [pick([...sighted]), false];
          say('api', 'noc', `${group}`, isOn ? [{ address: group }] : []);
          sighted[isOn ? 'add' : 'delete'](group);
        } else if (roll < 0.56 && old) {
          if (offers.delete(old)) engine.abandon(old, undefined);
          else await engine.release({ id: old });
          held.delete(old);
        } else if (roll < 0.58) {
          engine.reconfigure({ ...rig.settings, ranges: [] });
          engine.reconfigure(rig.settings);
        } else {
          const taken = new Set([...held.values()].flat());
          const free = all.filter((address) => !taken.has(address));
          const shape = pick([{}, {}, { within: pick(legs) }, { legs }, { addresses: free.slice(0, 1) }]);
          const choices = (shape.legs ?? [shape.within]).map((leg) =>
            free.filter((one) => !leg || contains(leg, one)),
          );
          const request = { id: `${step}`, family, ...shape };
          const ask = async () => (roll < 0.68 ? engine.offer(request, 60) : engine.request(request));
          if (choices.some(({ length }) => length === 0)) {
            if (!shape.addresses) await expect(ask()).rejects.toMatchObject({ fault: 'no-space' });
            continue;
          }
          const { addresses } = await ask();
          held.set(request.id, addresses);
          if (roll < 0.68) offers.add(request.id);
          for (const [leg, address] of addresses.entries()) {
            expect(choices[leg]).toContain(address);
            if (shape.addresses) continue;
            expect(avoidanceOf(address), `seed ${seed}, step ${step}`).toBe(
              Math.min(...choices[leg].map(avoidanceOf)),
            );
            chosen[avoidanceOf(address)]++;
          }
        }
      }
    }
    expect(Math.min(...chosen)).toBeGreaterThan(50);
  },
);

test('a long run of seen groups is passed once, not for each request', async () => {
  const { rig, say } = await site({ ranges: ['239.1.0.0/16'] });
  const first = parseAddress('239.1.1.0');
  say(
    'api',
    'noc',
    'k',
    Array.from({ length: 5000 }, (_, at) => ({ address: first + at })),
  );
  const { pool } = rig.engine.admission().table;
  const avoidanceOf = pool.avoidanceOf.bind(pool);
  let looks = 0;
  pool.avoidanceOf = (address) => ++looks && avoidanceOf(address);
  for (let at = 0; at < 100; at++)
    await rig.request(at % 2 ? {} : { within: parseRange('239.1.1.0-239.1.99.0') });
  expect(looks).toBeLessThan(3 * 5000);
});

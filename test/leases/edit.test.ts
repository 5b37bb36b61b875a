import { expect, test } from 'vitest';
import { formatAddress, parseAddress, parseRange } from '../../src/address/text.js';
import { detailsOf } from '../../src/leases/details.js';
import { MOST_CAUTIONS } from '../../src/leases/table/cautions.js';
import { DAY } from '../../src/time/duration.js';
import { addressesOf, LeaseRig } from './rig.js';

const RED_AND_BLUE = ['239.20.1.0/30', '239.21.1.0/31'];
const legs = RED_AND_BLUE.map(parseRange);
const streamsOf = (lease) =>
  detailsOf(lease).streams.map((stream) => ({ ...stream, address: formatAddress(stream.address) }));

test('the legs of a pair are leased together, or not at all', async () => {
  const rig = await LeaseRig.open({ ranges: RED_AND_BLUE });
  const description = { ports: [20000], sources: ['192.0.2.1', '198.51.100.1'], labels: { room: '3' } };
  const pair = await rig.request({ name: 'cam', legs, description });
  expect(streamsOf(pair)).toEqual([
    { name: 'cam', address: '239.20.1.0', port: 20000, source: '192.0.2.1', labels: { room: '3' } },
    { name: 'cam', address: '239.21.1.0', port: 20000, source: '198.51.100.1', labels: { room: '3' } },
  ]);
  expect(await rig.request({ name: 'cam', legs })).toMatchObject({ id: pair.id, details: pair.details });
  await expect(rig.request({ name: 'cam', legs: legs.toReversed() })).rejects.toMatchObject({
    fault: 'mismatch',
  });

  await expect(rig.request({ legs, count: 2 })).rejects.toMatchObject({ fault: 'no-space' });
  await expect(rig.request({ legs, description: { ports: [1, 2, 3] } })).rejects.toThrow(
    'one for each of the 2',
  );
  expect(rig.engine.status).toMatchObject({ leases: 1, offers: 0 });
  expect(await rig.take({ legs })).toEqual(['239.20.1.1', '239.21.1.1']);
});

test('an edit changes names, labels and streams, is saved, and is noted with its maker', async () => {
  const rig = await LeaseRig.open({ ranges: RED_AND_BLUE });
  const { id } = await rig.request({
    name: 'cam',
    legs,
    by: 'user ann',
    description: { labels: { room: '3', a: 'b' } },
  });
  const edit = (changes) => rig.engine.edit({ id, by: 'token noc' }, changes);
  await edit({ name: 'Camera', unlabel: ['a'], ports: [5004] });
  await edit({
    only: (_, index) => index === 1,
    name: 'blue',
    unlabel: ['room'],
    labels: { ['__proto__']: 'x' },
  });
  await edit({ name: 'Camera 1' });
  await edit({ name: 'Camera 1', ports: [5004] });
  await rig.engine.renew({ id }, {});
  await rig.start();
  expect(rig.engine.named('cam')).toBeUndefined();
  const [red, blue] = streamsOf(rig.engine.named('Camera 1'));
  expect(red).toEqual({ name: 'Camera 1', address: '239.20.1.0', port: 5004, labels: { room: '3' } });
  expect([blue.name, Object.entries(blue.labels)]).toEqual(['blue', [['__proto__', 'x']]]);

  const plain = await edit({ only: ({ name }) => name === 'blue', remove: true });
  expect(addressesOf(plain)).toEqual(['239.20.1.0', '239.21.1.0']);
  expect(streamsOf(plain)[1]).toMatchObject({ name: 'Camera 1', port: undefined });
  await rig.run(40 * DAY);
  expect((await rig.engine.history({ id }, 100)).map(({ action, by }) => `${action} by ${by}`)).toEqual([
    'granted by user ann',
    'renamed by token noc',
    'edited by token noc',
    'renamed by token noc',
    'edited by token noc',
    'expired by mascd',
  ]);
  await rig.run(731 * DAY);
  expect(await rig.engine.history({ id }, 100)).toEqual([]);
});

test('an edit that is refused, or cannot be saved, changes nothing', async () => {
  const rig = await LeaseRig.open({ ranges: RED_AND_BLUE });
  const one = await rig.request({ name: 'one' });
  await rig.request({ name: 'two' });
  const many = Object.fromEntries(Array.from({ length: 129 }, (_, index) => [index, '']));
  for (const [edit, text] of [
    [{ name: 'two' }, 'another lease has the name "two"'],
    [{ unlabel: ['constructor'] }, 'no label "constructor"'],
    [{ only: () => false }, 'no such stream'],
    [{ sources: ['2001:db8::1'] }, 'of the other family'],
    [{ labels: many }, 'at most 128 labels'],
  ])
    await expect(rig.engine.edit({ name: 'one' }, edit)).rejects.toThrow(text);
  rig.store.failure = 'the disk is full';
  await expect(rig.engine.edit({ name: 'one' }, { name: 'three' })).rejects.toThrow('the disk is full');
  expect([rig.engine.named('one'), rig.engine.named('three')]).toEqual([one, undefined]);
});

test.each([
  [
    '239.10.0.5',
    '239.138.0.5',
    /239.138.0.5 \("b"\) and 239.10.0.5 \("a"\) share the Ethernet address 01:00:5e:0a:00:05/,
  ],
  ['ff15::8000:1', 'ff15::1:8000:1', /share the Ethernet address 33:33:80:00:00:01/],
  ['239.10.0.5', '239.128.0.7', /239.128.0.7 .* switches flood it/],
])('%s and then %s are leased with a warning', async (first, second, warning) => {
  const rig = await LeaseRig.open({ ranges: ['239.0.0.0/8', 'ff15::/64'] });
  const lease = (name, text) =>
    rig.request({ name, family: text.includes(':') ? 6 : 4, addresses: [parseAddress(text)] });
  expect(await rig.engine.cautions([await lease('a', first)])).toEqual([]);
  expect(await rig.engine.cautions([await lease('b', second)])).toEqual([expect.stringMatching(warning)]);
});

test('a name that looks like an old one is warned of, until that one is gone', async () => {
  const rig = await LeaseRig.open({ ranges: ['239.10.0.0/16'] });
  await rig.request({ name: 'Régie 1' });
  const about = (name) => rig.engine.cautions([{ id: 'ff', name, addresses: [parseAddress('239.10.9.9')] }]);
  for (const name of [
    'régie 1',
    'Re\u0301gie 1',
    'Régie1',
    ' Régie\u00a0 1',
    'Régie \uff11',
    'Ré\u200bgie 1',
  ])
    expect(await about(name)).toEqual([
      expect.stringContaining('differs from "Régie 1" (239.10.0.0) only by'),
    ]);
  expect(await about('Régie 2')).toEqual([]);
  await rig.engine.edit({ name: 'Régie 1' }, { name: 'Régie 3' });
  expect([await about('régie 1'), await about('régie 3')]).toEqual([[], [expect.any(String)]]);

  const flooded = Array.from({ length: 200 }, (_, index) => ({
    id: `${index}`,
    addresses: [0xef000000 + index],
  }));
  expect(await rig.engine.cautions(flooded)).toHaveLength(MOST_CAUTIONS + 1);
});

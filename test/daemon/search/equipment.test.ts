import { expect, test } from 'vitest';
import { parseAddress } from '../../../src/address/text.js';
import { nmosHandlers } from '../../../src/daemon/services/nmos/routes.js';
import { listHandlers } from '../../../src/daemon/services/sightings/lists.js';
import { conflictsAmong } from '../../../src/sightings/rules.js';
import { SightingTable } from '../../../src/sightings/table.js';
import { LeaseRig } from '../../leases/rig.js';

const [A, B] = ['239.10.2.1', '239.11.0.1'].map(parseAddress);

async function ask(handler, q) {
  let text = '';
  for await (const part of await handler({ q }, { response: { setHeader() {} } })) text += part;
  return JSON.parse(text);
}

/** Two senders clash on one port of a group, and nobody has leased the other group. */
async function plant() {
  const { engine, clock } = await LeaseRig.open({ ranges: ['239.10.0.0/15'] });
  const sightings = new SightingTable(clock);
  for (const seen of [
    { address: A, port: 5004, source: '10.0.0.1', name: 'Caméra' },
    { address: A, port: 5004, source: '10.0.0.2', name: 'Replay' },
    { address: A, port: 5006, source: '10.0.0.1', name: 'Sound' },
    { address: B, port: 20000, source: '10.1.0.1', name: 'Feed', where: 'Gi0/1' },
  ])
    sightings.report({ via: seen.where ? 'api' : 'sap', reporter: seen.source, key: seen.name }, [seen], 60);
  const facts = {
    leaseOf() {},
    leasedOn: () => [],
    isOurs: (group) => group === B,
    foreignDomain() {},
    isNear: () => true,
  };
  const all = [A, B].flatMap((group) => conflictsAmong(new Map([[group, sightings.on(group)]]), facts));
  const conflicts = { markStale() {}, *update() {}, all: () => all };
  return listHandlers({ sightings, conflicts, leases: engine, clock });
}

test('sightings are found by name, prefix, port and URL, and a port or source picks among those of a group', async () => {
  const { 'GET /v1/sightings': list } = await plant();
  for (const [texts, expected] of [
    [['camera', '"Caméra"', 'rtp://10.0.0.1@239.10.2.1:5004'], ['Caméra']],
    [
      ['239.10.2.1:5004', '239.10.2.1 port 5004', '5004'],
      ['Caméra', 'Replay'],
    ],
    [['239.11.0.0/16', '239.11.*', '10.1.0.0/16', '20000', '0/1', 'API'], ['Feed']],
    [['239.10.2.1:5008', '2000'], []],
  ])
    for (const q of texts)
      expect.soft((await ask(list, q)).map(({ name }) => name).sort(), q).toEqual(expected);
});

test('a conflict is found by its stream, its heading and any part of its text', async () => {
  const { 'GET /v1/conflicts': list } = await plant();
  const [duplicate, unleased] = await ask(list);
  for (const [texts, expected] of [
    [
      ['239.10.2.1:5004', '239.10.*', 'camera', 'duplicate: 239.10.2.1', 'packets mixed', duplicate.text],
      [duplicate],
    ],
    [['20000', 'unleased', '"Feed" at 10.1.0.1', unleased.text], [unleased]],
    [['239.10.2.1:5008'], []],
  ])
    for (const q of texts) expect.soft(await ask(list, q), q).toEqual(expected);
});

test('senders are found without their accents, and by prefix, URL, note and part of the ID', async () => {
  const senders = [
    { id: '3f2a-77', label: 'Caméra', device: 'Régie', addresses: [A], state: 'leased', reason: '' },
    { id: '9c1b-88', label: 'Feed', addresses: [B], state: 'observed', reason: 'It has no lease.' },
  ];
  const { 'GET /v1/senders': list } = nmosHandlers({ list: () => senders });
  for (const [texts, expected] of [
    [['camera', 'REGIE', '3F2A', '239.10.0.0/16', '239.10.*', 'udp://@239.10.2.1:5004'], ['Caméra']],
    [['no lease', '.11.'], ['Feed']],
    [
      [undefined, '239.10.2.1, 239.11.0.1'],
      ['Caméra', 'Feed'],
    ],
  ])
    for (const q of texts)
      expect
        .soft(
          (await ask(list, q)).map(({ label }) => label),
          q,
        )
        .toEqual(expected);
});

import { expect, test } from 'vitest';
import { parseAddress } from '../../src/address/text.js';
import { Role } from '../../src/masc/wire/claim.js';
import { seen, site } from './site.js';

const [A, B] = ['192.0.2.1', '192.0.2.2'];
const on = (source, more, group = '239.9.9.9') => seen(group, { port: 5004, source, ...more });

test.for([
  [
    'two announcers',
    true,
    ({ sap }) => [sap(A, 'k', on(A, { name: 'No Name' })), sap(B, 'k', on(B, { name: 'No Name' }))],
  ],
  ['two NMOS senders of one host', true, ({ nmos }) => [nmos('1', on(A)), nmos('2', on(A))]],
  ['two NMOS senders without a source', true, ({ nmos }) => [nmos('1', on()), nmos('2', on())]],
  ['an NMOS sender and a stranger', true, ({ nmos, sap }) => [nmos('1', on(A)), sap(B, 'k', on(B))]],
  [
    'two senders of one source-specific channel',
    true,
    ({ nmos }) => ['1', '2'].map((id) => nmos(id, on(A, {}, '232.1.1.1'))),
  ],
  ['one sender by SAP and NMOS', false, ({ nmos, sap }) => [nmos('1', on(A)), sap(A, 'k', on(A))]],
  [
    'one sender with and without a source',
    false,
    ({ nmos, sap, say }) => [nmos('1', on()), sap(A, 'k', on(A)), say('api', 'x', 'k', [on()])],
  ],
  ['a changed hash', false, ({ sap }) => [sap(A, '1', on(A)), sap(A, '2', on(A, { name: 'new' }))]],
  [
    'two legs, each announced too',
    false,
    ({ nmos, sap }) => [sap(A, 'k', on(A)), sap(B, 'k', on(B)), nmos('1', on(A), on(B))],
  ],
  [
    'an announcer that speaks for an NMOS sender',
    false,
    ({ nmos, sap }) => [nmos('1', on(A, { name: 'TV' })), sap(B, 'k', on(B, { name: 'TV' }))],
  ],
  [
    'a pair that is announced from its first leg, under another name',
    false,
    ({ nmos, sap }) => [nmos('1', on(A, {}, '239.9.9.8'), on(B)), sap(A, 'k', on(A, {}, '239.9.9.8'), on(A))],
  ],
  ['a sender that is off', false, ({ nmos }) => [nmos('1', on(A)), nmos('2', on(B, { isIdle: true }))]],
  ['two ports', false, ({ nmos }) => [nmos('1', on(A)), nmos('2', on(B, { port: 5006 }))]],
  ['unknown ports', false, ({ post }) => post(...[A, B].map((source) => ({ address: '239.9.9.9', source })))],
  [
    'source-specific groups',
    false,
    ({ sap }) =>
      [A, B].map((host) => sap(host, 'k', on(host, {}, '232.1.1.1'), on(host, {}, 'ff3e::8000:1'))),
  ],
])('%s: duplicate is %s', async ([, isDuplicate, act]) => {
  const it = await site();
  await act(it);
  expect((await it.conflicts()).map((text) => text.split(' ')[0])).toEqual(isDuplicate ? ['duplicate'] : []);
});

test("unleased is for this server's own share, and the problem follows the leases without being asked", async () => {
  const { post, nmos, rig, daemon, call, metrics, conflicts } = await site({ share: { index: 0, count: 2 } });
  await post(
    { address: '239.1.1.1', source: A, name: 'Cam\n1', where: 'swp3' },
    { address: '239.1.1.17' },
    { address: '239.2.2.2' },
  );
  nmos('off', seen('239.1.1.2', { isIdle: true }));
  expect(await conflicts()).toEqual(['unleased 239.1.1.1']);
  expect((await call('GET /v1/conflicts'))[0].text).toMatch(
    /"Cam\\n1" at 192.0.2.1 \(swp3, reported by user noc\).*mascctl adopt 239.1.1.1/,
  );
  expect(await metrics()).toContain('mascd_conflicts{kind="unleased"} 1');
  const lease = await rig.request({ addresses: [parseAddress('239.1.1.1')] });
  await rig.run(2);
  expect(daemon.problems.all()).toEqual([]);
  await rig.engine.release(lease);
  await rig.run(2);
  expect(daemon.problems.all()).toMatchObject([
    { kind: 'conflicts', text: expect.stringContaining('1 unleased') },
  ]);
  await rig.run(900);
  expect(daemon.problems.all()).toEqual([]);
});

test('foreign needs a local sender, and follows the claims', async () => {
  let holders = [{ domain: 7, role: Role.SIBLING }];
  const { post, sap, nmos, conflicts, call, rig, daemon } = await site({ holders: () => holders });
  nmos('1', on(A, {}, '239.9.0.1'));
  sap('127.0.0.9', 'near', on('127.0.0.9', {}, '239.9.0.2'));
  sap('127.0.0.9', 'relayed', on('203.0.113.5', {}, '239.9.0.3'));
  sap('203.0.113.5', 'far', on('203.0.113.5', {}, '239.9.0.4'));
  await post(
    { address: '239.9.0.5', source: A },
    { address: '239.9.0.6', source: A, remote: true },
    { address: '239.9.0.7' },
  );
  expect(await conflicts()).toEqual(['foreign 239.9.0.1', 'foreign 239.9.0.2', 'foreign 239.9.0.5']);
  expect((await call('GET /v1/conflicts'))[0]).toMatchObject({
    domain: 7,
    text: expect.stringContaining('domain 7'),
  });
  for (holders of [
    [{ domain: 7, role: Role.PARENT }],
    [{ domain: 7, role: Role.SIBLING, pending: true }],
    [{ domain: 7, role: Role.SIBLING }, { domain: 1 }],
  ]) {
    await rig.run(3);
    expect(daemon.conflicts.total).toBe(0);
  }
});

test.for([
  ['239.1.1.5', '239.129.1.5', '238.1.1.5', '01:00:5e:01:01:05'],
  ['ff15::8000:5', 'ff18::8000:5', 'ff1e::8000:5', '33:33:80:00:00:05'],
])('live groups on the Ethernet address of %s are one conflict', async ([leased, twin, third, ethernet]) => {
  const { rig, nmos, call, conflicts } = await site({ ranges: ['239.1.1.0/24', 'ff15::8000:0/120'] });
  nmos('1', seen(twin));
  nmos('2', seen(third, { isIdle: true }));
  expect(await conflicts()).toEqual([]);
  await rig.request({
    family: leased.includes(':') ? 6 : 4,
    addresses: [parseAddress(leased)],
    name: 'ours',
  });
  expect(await call('GET /v1/conflicts')).toMatchObject([
    {
      kind: 'ethernet',
      address: twin,
      others: [leased],
      text: expect.stringMatching(`${ethernet}.*leased to "ours"`),
    },
  ]);
  nmos('2', seen(third));
  expect((await call('GET /v1/conflicts')).map(({ others }) => others.length)).toEqual([2]);
});

test('the legs of a pair may have one Ethernet address, but not two streams of one source', async () => {
  const { nmos, sap, conflicts } = await site();
  nmos('1', seen('238.9.9.1'), seen('239.9.9.1'));
  sap(A, 'pair', on(A, {}, '238.9.9.2'), on(B, {}, '239.9.9.2'));
  sap(A, 'two', on(A, {}, '238.9.9.3'), on(A, {}, '239.9.9.3'));
  expect(await conflicts()).toEqual(['ethernet 238.9.9.3']);
});

test('the advice is to move the NMOS sender that does not have the lease', async () => {
  const { rig, nmos, sap, call } = await site();
  const texts = async () => (await call('GET /v1/conflicts')).map(({ text }) => text);
  await rig.request({ description: { labels: { 'nmos-sender': 'holder' } } });
  nmos('intruder', on(A, {}, '239.1.1.0'));
  nmos('holder', on(B, {}, '239.1.1.0'));
  expect(await texts()).toEqual([expect.stringContaining('"mascctl sender move intruder"')]);
  nmos('intruder');
  sap(A, 'k', on(A, {}, '239.1.1.0'));
  expect(await texts()).toEqual([expect.stringContaining('"mascctl lease request"')]);
});

test('a sender on a group that is leased with another source is reported, and the lease stays', async () => {
  const { rig, nmos, sap, call, conflicts } = await site();
  const lease = await rig.request({ name: 'cam', description: { sources: [A] } });
  nmos('legs', on(A, {}, '239.1.1.0'), on('192.0.2.3', {}, '239.1.1.0'));
  sap('192.0.2.4', 'proxy', on('192.0.2.4', { name: 'cam', port: 1 }, '239.1.1.0'));
  expect(await conflicts()).toEqual([]);
  sap(B, 'k', on(B, { port: 2 }, '239.1.1.0'));
  expect(await call('GET /v1/conflicts')).toMatchObject([
    {
      kind: 'source',
      sightings: [{ source: B }],
      text: expect.stringContaining(`"cam" with the source ${A}`),
    },
  ]);
  expect(await rig.engine.list()).toEqual([lease]);
});

test('a flood of conflicts makes ten events a minute, and the lists can be narrowed', async () => {
  const { post, told, rig, call, headers } = await site();
  await post(
    ...Array.from({ length: 100 }, (_, at) => ({ address: `239.1.1.${99 - at}`, name: `Caméra ${99 - at}` })),
  );
  await rig.run(120);
  expect(told('conflict')).toHaveLength(10);
  await post({ address: '239.1.1.200' });
  expect(told('conflict')).toHaveLength(11);
  for (const route of ['GET /v1/sightings', 'GET /v1/conflicts']) {
    const found = await call(route, { q: 'CAMERA 1', within: '239.1.1.0/28', limit: '2' });
    expect([found.map(({ address }) => address), headers['mascd-total']]).toEqual([
      ['239.1.1.1', '239.1.1.10'],
      7,
    ]);
  }
  expect(await call('GET /v1/conflicts', { kind: 'foreign' })).toEqual([]);
});

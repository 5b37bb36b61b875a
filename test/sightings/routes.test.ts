import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { parseAddress } from '../../src/address/text.js';
import { router } from '../../src/daemon/host/api/router.js';
import { detailsOf } from '../../src/leases/details.js';
import { addressesOf } from '../leases/rig.js';
import { requires } from '../support/needs.js';
import { seen, site } from './site.js';

const ADOPT = 'POST /v1/sightings/adopt';
const leasesOf = async (rig) =>
  Object.fromEntries((await rig.engine.list()).map((lease) => [lease.name, addressesOf(lease)]));

test("what is of no use in a switch's table is skipped with its reason, and only a request that is all wrong fails", async () => {
  const { post, call, rig } = await site();
  const useless = ['224.0.0.251', 'ff02::fb', '01:80:c2:00:00:0e'].map((address) => ({ address }));
  const wrong = [{ address: '10.0.0.1' }, { address: 'cam' }, { address: '239.1.1.2', source: '239.1.1.3' }];
  const answer = await post(...useless, ...wrong, { address: '239.1.1.1', source: '*', port: 0 });
  expect(answer).toMatchObject({ accepted: 1, skipped: 6, leftOut: 0 });
  expect(answer.reasons[3]).toBe('sightings.3: 10.0.0.1 is not a multicast address');
  expect(await post(...useless)).toMatchObject({ skipped: 3 });
  await expect(post(...wrong)).rejects.toMatchObject({ status: 400 });
  await call('POST /v1/sightings', {
    sightings: [{ address: '239.1.1.9' }],
    where: 'leaf 1',
    lifetime: '1h',
  });
  expect((await call('GET /v1/sightings')).map(({ source, port }) => source ?? port)).toEqual([
    undefined,
    undefined,
  ]);
  await rig.run(901);
  expect(await call('GET /v1/sightings')).toMatchObject([
    { address: '239.1.1.9', where: 'leaf 1', via: 'api' },
  ]);
});

test('adopting makes a lease for each sender, and no name ties a group to a stranger', async () => {
  const { rig, sap, nmos, post, call, conflicts } = await site();
  const own = await rig.request({ name: 'Studio', addresses: [parseAddress('239.1.1.100')] });
  const stream = (last, name, source) => seen(`239.1.1.${last}`, { name, port: 5004, source });
  sap('a', '1', stream(1, 'No Name', '192.0.2.1'));
  sap('a', '2', stream(2, 'No Name', '192.0.2.1'));
  sap('b', '1', stream(3, 'Studio', '192.0.2.2'), stream(100, 'Studio', '192.0.2.2'));
  nmos('pair', stream(4, 'Cam', '192.0.2.4'), stream(5, 'Cam', '192.0.2.5'));
  sap('c', 'rider', stream(5, 'Cam'), stream(6, 'Rider'));
  nmos('off', { ...stream(8, 'Spare'), isIdle: true });
  await post({ address: '239.1.1.4' }, { address: '239.1.1.7' }, { address: '239.7.7.7' });

  const preview = await call(ADOPT, { dryRun: true });
  expect(await rig.engine.list()).toEqual([own]);
  expect(await call(ADOPT)).toEqual(preview);
  expect(preview).toMatchObject({ leases: 6, leased: 1, outside: 1, refused: [] });
  expect(await leasesOf(rig)).toEqual({
    Studio: ['239.1.1.100'],
    'No Name 239.1.1.1': ['239.1.1.1'],
    'No Name 239.1.1.2': ['239.1.1.2'],
    'Studio 239.1.1.3': ['239.1.1.3'],
    Cam: ['239.1.1.4', '239.1.1.5'],
    Rider: ['239.1.1.6'],
    'seen 239.1.1.7': ['239.1.1.7'],
  });
  expect(rig.engine.named('Studio')).toBe(own);
  expect(rig.engine.named('Cam').keep).toBeDefined();
  expect(detailsOf(rig.engine.named('Cam')).streams).toMatchObject([
    { port: 5004, source: '192.0.2.4' },
    { source: '192.0.2.5' },
  ]);
  expect(await conflicts()).toEqual([]);
  expect(await call(ADOPT)).toMatchObject({ adopted: [], leased: 8 });

  expect(await call(ADOPT, { groups: ['239.1.1.8', '239.1.1.9', '239.7.0.0/16'] })).toMatchObject({
    adopted: [{ address: '239.1.1.8', name: 'Spare' }],
    refused: [
      { reason: 'nothing is seen on 239.1.1.9' },
      { address: '239.7.7.7', reason: expect.stringContaining('outside') },
    ],
  });
});

test('each adopted stream keeps its own name, which ties it to no other group', async () => {
  const { rig, sap, nmos, post, call } = await site();
  const stream = (last, name, port, host) =>
    seen(`239.1.1.${last}`, { name, port, source: `192.0.2.${host}` });
  sap('a', '1', stream(1, 'Left', 5004, 1));
  sap('a', '2', stream(1, 'Right', 5006, 1), stream(2, 'Right', 5006, 1));
  sap('b', '1', stream(3, 'Main', 5004, 2));
  sap('c', '1', stream(3, 'Backup', 5004, 3));
  sap('d', '1', stream(4, 'Video as announced', 5004, 4));
  nmos('video', stream(4, 'Video', 5004, 4));
  nmos('twin', stream(4, 'Twin', 5004, 4));
  nmos('off', { ...stream(4, 'Off', 5004, 4), isIdle: true });
  nmos('audio', stream(4, 'Audio', 5006, 4));
  nmos('rival', stream(4, 'Rival', 5004, 5));
  sap('e', '1', stream(4, 'Announced rival', 5004, 6));
  sap('192.0.2.7', '1', stream(4, 'Video', 5004, 7));
  await post(
    { address: '239.1.1.5', port: 1, name: 'Bids' },
    { address: '239.1.1.5', port: 2, name: 'Main' },
  );

  expect(await call(ADOPT)).toMatchObject({ leases: 5, refused: [] });
  const streams = (await rig.engine.list()).map((lease) => [
    lease.name,
    detailsOf(lease).streams.map(({ name, port, source = '' }) => `${name} ${source}:${port}`),
  ]);
  expect(Object.fromEntries(streams)).toEqual({
    Left: ['Left 192.0.2.1:5004', 'Right 192.0.2.1:5006'],
    Right: ['Right 192.0.2.1:5006'],
    Main: ['Main 192.0.2.2:5004', 'Backup 192.0.2.3:5004'],
    Video: [
      'Video 192.0.2.4:5004',
      'Twin 192.0.2.4:5004',
      'Audio 192.0.2.4:5006',
      'Rival 192.0.2.5:5004',
      'Announced rival 192.0.2.6:5004',
    ],
    Bids: ['Bids :1', 'Main :2'],
  });
  expect((await call('GET /v1/conflicts')).map(({ kind, address }) => `${kind} ${address}`).sort()).toEqual([
    'duplicate 239.1.1.3',
    'duplicate 239.1.1.4',
  ]);
});

test('a lease that takes the name or the group while the rows are made is left alone', async () => {
  const { rig } = await site();
  const own = await rig.request({ name: 'cam' });
  const rows = ['239.1.1.0', '239.1.1.9'].map((group, line) =>
    seen(group, { line, name: 'cam', port: 1, labels: {} }),
  );
  const { fates } = await rig.engine.adopt(rows, {
    by: 'test',
    newId: () => 'ff',
    partial: true,
    onlyNew: true,
  });
  expect(fates).toEqual(['refused', 'added']);
  expect(rig.engine.named('cam')).toBe(own);
  expect(await leasesOf(rig)).toEqual({ cam: ['239.1.1.0'], 'cam (2)': ['239.1.1.9'] });
});

test("the manual's script feeds in a bridge's table and FRR's", async (context) => {
  for (const tool of ['jq', 'curl']) requires(context, tool);
  const { handlers, call } = await site();
  const folder = mkdtempSync(join(tmpdir(), 'mascd-feed-'));
  const SOCKET = join(folder, 'control');
  const server = createServer(router(handlers, () => {})).listen(SOCKET);
  onTestFinished(() => {
    server.close();
    rmSync(folder, { recursive: true });
  });
  await once(server, 'listening');
  const mdb = [
    { dev: 'br0', port: 'p1', grp: '239.1.1.1', state: 'temp' },
    { dev: 'br0', port: 'p2', grp: '239.1.1.1', src: '192.0.2.1', state: 'temp' },
    { dev: 'br0', port: 'p2', grp: 'ff02::6a', state: 'temp' },
  ];
  const mroutes = { '239.1.1.2': { '*': { iif: 'lo' }, '192.0.2.2': { iif: 'eth1', oil: {} } } };
  for (const [tool, output] of Object.entries({ bridge: [{ mdb, router: {} }], vtysh: mroutes }))
    writeFileSync(join(folder, tool), `#!/bin/sh\necho '${JSON.stringify(output)}'\n`, { mode: 0o755 });
  const [script] = /#!\/bin\/sh[^`]*/.exec(readFileSync('docs/guides/sightings.md', 'utf8'));
  const env = { SOCKET, PATH: `${folder}:${process.env.PATH}` };
  for (const args of [['bridge'], ['frr', 'eth0']])
    await promisify(execFile)('sh', ['-c', script, 'feed', ...args], { env });
  expect(
    (await call('GET /v1/sightings')).map(({ address, source, where }) => [address, source, where]),
  ).toEqual([
    ['239.1.1.1', undefined, 'p1 p2'],
    ['239.1.1.2', undefined, 'lo'],
    ['239.1.1.2', '192.0.2.2', 'eth1'],
  ]);
});

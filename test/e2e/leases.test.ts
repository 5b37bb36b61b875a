import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runSql } from '../../src/store/sqlite/connection.js';
import { Lab } from '../support/lab.js';

const refusal = (status, text) => ({ status, stdout: '', stderr: expect.stringContaining(text) });

test('a named lease keeps its addresses through kill -9, and is found, renewed and released', async () => {
  const lab = await Lab.open();
  const daemon = await lab.daemon(1, { leases: { ranges: ['239.10.0.0/29', 'ff15::/64'] } }).start();
  const first = await daemon.json('lease', 'request', '--name', 'desk', '--count', '3', '--time', '1h');
  expect(first).toMatchObject({
    name: 'desk',
    addresses: ['239.10.0.0', '239.10.0.1', '239.10.0.2'],
    state: 'active',
  });
  const hostile = 'a\0b\n\x1b[2J\x9b\xff';
  const odd = await daemon.post('lease/request', { name: hostile, keep: true, within: 'ff15::/16' });

  await daemon.stop('SIGKILL');
  await daemon.start();
  expect(await daemon.post('lease/request', { name: 'desk' })).toMatchObject({
    id: first.id,
    addresses: first.addresses,
  });
  expect((await daemon.get('leases')).find(({ id }) => id === odd.id)).toMatchObject({
    name: hostile,
    addresses: ['ff15::8000:0'],
  });
  expect(await daemon.says('show', 'leases')).toMatch(
    /239.10.0.0-239.10.0.2 +desk|a\\x00b\\x0a\\x1b\[2J\\x9b\xff/,
  );
  expect(daemon.log.map(({ msg }) => msg).join()).not.toMatch(/\p{Cc}/u);
  expect(await daemon.says('lookup', '239.10.0.1')).toMatch(/^239.10.0.1 is leased\..*Name +desk/s);

  expect(await daemon.mascctl('lease', 'request', '--address', '239.10.0.2')).toEqual(
    refusal(1, 'is leased to "desk"'),
  );
  await expect(daemon.post('lease/request', { count: 6 })).rejects.toThrow('too few addresses are free');
  await expect(daemon.post('lease/request', { time: 'soon' })).rejects.toMatchObject({ exitStatus: 2 });
  const renewed = await daemon.json('lease', 'renew', first.id, '--time', '2h');
  expect(Date.parse(renewed.expires) - Date.now()).toBeGreaterThan(3600_000);
  expect(await daemon.says('lease', 'release', 'desk')).toBe('Released 239.10.0.0-239.10.0.2.\n');
  await expect(daemon.post('lease/release', { id: first.id })).rejects.toThrow('no such lease');
});

test('a new share or database is refused while it would leave a lease to another server', async () => {
  const lab = await Lab.open();
  const ranges = ['239.10.0.0/24'];
  const daemon = await lab.daemon(1, { leases: { ranges } }).start();
  await daemon.post('lease/request', { name: 'cam', keep: true, addresses: ['239.10.0.16'] });
  lab.daemon(1, { leases: { ranges, 'max-total-addresses': 1 } });
  expect((await daemon.post('reload', {})).changes).toEqual(['changed leases.max-total-addresses']);
  await daemon.stop();

  const shares = [1, 2].map((host) => lab.loopback.address(host));
  const expectRefusals = async () => {
    for (const [change, text] of [
      [{ shares }, 'such as 239.10.0.16, that leases.shares gives to another server'],
      [{ database: `postgresql://mascd@/mascd?host=${lab.folder}` }, 'leases.database would not know'],
    ]) {
      await expect(lab.daemon(1, { leases: { ranges, ...change } }).start()).rejects.toThrow(text);
    }
  };
  await expectRefusals();
  // As after a renewal that ended it sooner than its holder knows.
  runSql(join(daemon.stateDir, 'state.db'), 'UPDATE leases SET keep = NULL, expires = start');
  await expectRefusals();
});

test('a node with leases that is given an internal peer says that it has stopped, and its advice works', async () => {
  const lab = await Lab.open();
  const alone = { pools: ['239.192.0.0/14'], demand: [{ prefix: '239.192.0.0/24' }] };
  const daemon = await lab.daemon(1, alone).start();
  await daemon.holds('local', ['239.192.0.0/24']);
  await daemon.post('lease/request', { name: 'cam', keep: true, addresses: ['239.192.0.16'] });
  const stopped = async () =>
    (await daemon.get('status')).problems.find(({ kind }) => kind === 'leasing-disabled');
  const joined = { ...alone, peers: [lab.peer(2, 'internal', { domain: 64501 })] };
  lab.daemon(1, joined);
  await daemon.post('reload', {});
  const advice = `leases.shares: [${lab.loopback.address(1)}]`;
  expect((await stopped()).text).toContain(advice);
  await expect(daemon.post('lease/request', { name: 'cam' })).rejects.toThrow(advice);

  lab.daemon(1, { ...joined, leases: { shares: [lab.loopback.address(1)] } });
  expect((await daemon.post('reload', {})).changes).toEqual(['changed leases.shares']);
  expect(await stopped()).toBeUndefined();
  expect((await daemon.post('lease/request', { name: 'cam' })).addresses).toEqual(['239.192.0.16']);
});

test('over TCP, all but /metrics needs the token', async () => {
  const lab = await Lab.open();
  const file = join(lab.folder, 'token');
  writeFileSync(file, 'first-token-0123456789\n');
  const listen = `${lab.loopback.address(2)}:${lab.loopback.port}`;
  const daemon = await lab
    .daemon(1, { leases: { ranges: ['239.10.0.0/24'] }, http: { listen, 'token-file': file } })
    .start();
  const ask = (path, token, body) =>
    fetch(`http://${listen}${path}`, {
      headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
      ...(body && { method: 'POST', body: JSON.stringify(body) }),
    });
  const statuses = (...requests) => Promise.all(requests.map(async (request) => (await request).status));

  expect(await statuses(ask('/v1/leases'), ask('/v1/lease/request', 'wrong', {}), ask('/nothing'))).toEqual([
    401, 401, 401,
  ]);
  expect(await (await ask('/v1/lease/request', 'first-token-0123456789', {})).json()).toMatchObject({
    addresses: ['239.10.0.0'],
  });
  expect(await (await ask('/metrics')).text()).toContain('\nmascd_leases 1\n');

  writeFileSync(file, 'second-token-0123456789');
  expect((await daemon.post('reload', {})).changes).toEqual(['changed the API token']);
  expect(
    await statuses(ask('/v1/status', 'first-token-0123456789'), ask('/v1/status', 'second-token-0123456789')),
  ).toEqual([401, 200]);
});

test('a pair is leased with labels, edited and released, and the history tells it all', async () => {
  const lab = await Lab.open();
  const daemon = await lab.daemon(1, { leases: { ranges: ['239.20.0.0/15'] } }).start();
  const legs = ['--leg', '239.20.1.0/24', '--leg', '239.21.1.0/24'];
  const pair = await daemon.json(
    'lease',
    'request',
    '--name',
    'cam',
    ...legs,
    '--port',
    '20000',
    '--label',
    'url=a=b',
  );
  expect(pair.streams).toEqual(
    ['239.20.1.0', '239.21.1.0'].map((address) => ({
      name: 'cam',
      address,
      port: 20000,
      labels: { url: 'a=b' },
    })),
  );
  await daemon.post('lease/request', { name: 'Camera 1' });
  expect(
    await daemon.mascctl('lease', 'edit', 'cam', '--rename', 'camera 1', '--unlabel', 'url'),
  ).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('Warning: "camera 1" differs from "Camera 1"'),
  });
  await daemon.post('lease/edit', { id: pair.id, stream: 'udp://@239.21.1.0:20000', port: 20002 });
  for (const bad of [{ port: 65536 }, { source: '239.1.1.1' }, { labels: { '': 'x' } }, { remove: true }])
    await expect(daemon.post('lease/edit', { id: pair.id, ...bad })).rejects.toMatchObject({ exitStatus: 2 });
  await daemon.post('lease/release', { id: 'camera 1' });

  await daemon.stop('SIGKILL');
  await daemon.start();
  expect((await daemon.says('history', '239.21.1.0')).split('\n').slice(1, -1)).toEqual([
    expect.stringMatching(/granted +cam +239.20.1.0, 239.21.1.0 +user \S/),
    expect.stringMatching(/renamed +camera 1 .* was cam; removed url=a=b$/),
    expect.stringMatching(/edited .* added 239.21.1.0:20002; removed 239.21.1.0:20000$/),
    expect.stringMatching(/released +camera 1 /),
  ]);
  expect((await daemon.get('history', { q: 'cam' })).map(({ action }) => action)).toEqual([
    'granted',
    'renamed',
  ]);
  expect(await daemon.get('history', { q: pair.id, limit: 1 })).toMatchObject([{ action: 'released' }]);
});

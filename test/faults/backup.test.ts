// Follows docs/operating/backup.md.
import { once } from 'node:events';
import {
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { createServer, get } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, Lab, run } from '../support/lab.js';
import { tempFolder } from '../temp-folder.js';

const RANGE = '239.10.0.0/24';
const refusal = (text) => ({ status: 1, stdout: '', stderr: expect.stringMatching(text) });

test('a backup taken under load is the way back from a damaged file, and nothing is given twice', async () => {
  const lab = await Lab.open();
  const config = {
    pools: ['239.192.0.0/14'],
    leases: { ranges: ['239.10.0.0/16'] },
    timers: { 'waiting-period': 1 },
  };
  const daemon = await lab.daemon(1, config).start();
  const [file, state] = [join(lab.folder, 'backup.db'), join(daemon.stateDir, 'state.db')];
  const request = (body) => daemon.post('lease/request', { within: '239.10.0.0/16', ...body });
  await daemon.post('claim', { prefix: '239.192.8.0/24' });
  await daemon.holds('local', ['239.192.8.0/24']);
  const before = await request({ name: 'before' });

  let isDone = false;
  const saving = daemon.json('backup', file).finally(() => {
    isDone = true;
  });
  while (!isDone) await daemon.post('lease/renew', { id: 'before' });
  expect(await saving).toEqual({ file, bytes: statSync(file).size });
  expect(statSync(file).mode & 0o777).toBe(0o600);
  const after = await request({ name: 'after' });

  await daemon.stop('SIGKILL');
  truncateSync(state, 5000);
  const remains = () => [state, `${state}-wal`].map((path) => readFileSync(path).toString('base64'));
  const damaged = remains();
  const start = () => run('mascd', '--config', daemon.file);
  expect(await start()).toEqual(refusal(/^mascd: \S+ is damaged .*restore a backup.*\n$/));
  expect(remains()).toEqual(damaged);

  renameSync(daemon.stateDir, `${daemon.stateDir}.old`);
  mkdirSync(daemon.stateDir);
  copyFileSync(file, state);
  await daemon.start();
  expect((await daemon.get('prefixes')).local).toMatchObject([{ prefix: '239.192.8.0/24' }]);
  expect(await daemon.get('leases')).toMatchObject([{ id: before.id, addresses: before.addresses }]);

  // The first remedy: enter what was granted since.
  await request({ name: 'after', addresses: after.addresses });
  await daemon.post('trust/leases', {});
  expect((await request({})).addresses).toEqual(['239.10.0.2']);

  // The second: lease nothing from the old space.
  lab.daemon(1, { ...config, exclude: [RANGE] });
  await daemon.post('reload', {});
  expect((await request({})).addresses).toEqual(['239.10.1.0']);
  await expect(request({ name: 'before' })).rejects.toThrow('ask for a new one');
});

test('a backup replaces nothing unasked, is taken one at a time, and is not served over TCP', async () => {
  const lab = await Lab.open();
  const [file, token] = ['backup.db', 'token'].map((name) => join(lab.folder, name));
  writeFileSync(token, 'a-token-0123456789');
  const listen = `${lab.loopback.address(2)}:${lab.loopback.port}`;
  const daemon = await lab
    .daemon(1, { leases: { ranges: ['239.10.0.0/16'] }, http: { listen, 'token-file': token } })
    .start();
  const headers = { authorization: 'Bearer a-token-0123456789' };
  expect((await fetch(`http://${listen}/v1/backup`, { headers })).status).toBe(404);

  writeFileSync(file, 'precious');
  expect(await daemon.mascctl('backup', file)).toEqual(refusal(/it exists.*--force/));
  expect(readFileSync(file, 'utf8')).toBe('precious');
  expect(await daemon.mascctl('backup', join(daemon.stateDir, 'state.db'), '--force')).toEqual(
    refusal(/in use/),
  );

  // More than the socket's buffers take.
  for (let i = 0; i < 32; i++) await daemon.post('lease/request', { count: 1024 });
  const ask = async () =>
    (await once(get({ socketPath: daemon.socket, path: '/v1/backup', agent: false }), 'response'))[0];
  const unread = await eventually(async () => {
    const response = await ask();
    expect(response.statusCode).toBe(200);
    return response;
  });
  expect((await ask()).statusCode).toBe(409);
  await daemon.post('lease/request', {});
  unread.destroy();
  expect(await daemon.says('backup', file, '--force')).toMatch(/^Saved the state to /);
  expect(readFileSync(file, 'latin1')).toMatch(/^SQLite format 3/);
});

test('a backup that breaks off leaves no file', async () => {
  const folder = tempFolder();
  const socket = join(folder, 'socket');
  const server = createServer((_, response) => response.write('SQLite format 3', () => response.destroy()));
  onTestFinished(() => void server.close());
  await once(server.listen(socket), 'listening');
  expect(await run('mascctl', '--socket', socket, 'backup', join(folder, 'backup.db'))).toEqual(
    refusal(/no full answer/),
  );
  expect(readdirSync(folder)).toEqual(['socket']);
});

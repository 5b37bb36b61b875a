import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LeaseRig } from '../leases/rig.js';
import { requires } from '../support/needs.js';
import { PGBOUNCER, POSTGRES, sql } from '../support/postgres.js';
import { tempFolder } from '../temp-folder.js';
import { connect, grant, lease, read, sharedCluster, write } from './leases.js';

const cluster = sharedCluster();
const until = (check) => vi.waitFor(check, { timeout: 10_000, interval: 20 });
const server = (url) =>
  Object.assign(new LeaseRig({ ranges: ['239.10.0.0/16'] }), { store: connect(url) }).start();

/** Whether the store counts as up after a read. */
async function isUp({ engine }) {
  await engine.list();
  await engine.batches.idle;
  return engine.status.storeFailure === undefined;
}

test('behind pgbouncer a write has our settings', async (context) => {
  requires(context, PGBOUNCER);
  const own = await cluster(context);
  const url = await own.database();
  await sql(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET synchronous_commit = off`);
  const store = connect(await own.pooled(url));
  await read(store);
  await sql(
    url,
    `ALTER TABLE mascd.revisions ADD seen text
       DEFAULT current_setting('synchronous_commit') || ' ' || current_setting('lock_timeout')`,
  );
  await write(store, grant(lease(1)));
  expect(await sql(url, 'SELECT seen FROM mascd.revisions WHERE revision = 1')).toEqual([{ seen: 'on 4s' }]);
  expect(await read(store)).toMatchObject({ complete: false });
});

test('the store gives the time of the database', async (context) => {
  const store = connect(await (await cluster(context)).database());
  const times = [Date.now() / 1000 - 0.001];
  for (const writes of [false, true]) await store.transact(writes, (_news, time) => times.push(time) && []);
  times.push(Date.now() / 1000 + 0.001);
  expect(times.every((time, index) => time >= (times[index - 1] ?? 0))).toBe(true);
});

test('a standby is read but is not up, and a pair fails over', async (context) => {
  const primary = await cluster(context);
  const url = await primary.database();
  await write(connect(url), grant(lease(7, { keep: 3600 * 24, expires: 4e9, heldUntil: 4e9 })));
  const standby = await primary.standby();
  onTestFinished(() => standby.remove());
  const at = (...clusters) => url.replace(primary.folder, clusters.map(({ folder }) => folder).join());

  const alone = await server(at(standby));
  expect(await alone.engine.list()).toHaveLength(1);
  await expect(alone.request()).rejects.toThrow('read-only');
  expect([await isUp(alone), alone.saw('store-up')]).toEqual([false, []]);
  await expect(read(connect(`${at(standby)}&target_session_attrs=read-write`))).rejects.toThrow('read-only');

  const pairs = await Promise.all(
    ['', '&target_session_attrs=read-write'].map((more) => server(at(standby, primary) + more)),
  );
  for (const pair of pairs) expect(await isUp(pair)).toBe(true);
  await primary.stop();
  onTestFinished(() => primary.start());
  await sql(at(standby), 'SELECT pg_promote()');
  for (const rig of [alone, ...pairs]) await until(async () => expect(await isUp(rig)).toBe(true));
  expect(await pairs[1].take()).toHaveLength(1);
  expect(alone.saw('store-up')).toHaveLength(1);
});

test('while a synchronous standby is away nothing is acknowledged, even if the wait is cancelled', async (context) => {
  const own = await cluster(context);
  const url = await own.database();
  const rig = await server(url);
  await isUp(rig);
  await own.stop();
  await own.start('synchronous_standby_names=away');
  const cancel = () =>
    until(async () =>
      expect(
        await sql(url, "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'"),
      ).toHaveLength(1),
    );
  await Promise.all([expect(rig.request()).rejects.toThrow('may not be durable'), cancel()]);
  expect((await Promise.all([isUp(rig), cancel()]))[0]).toBe(false);
  await own.stop();
  await own.start();
  expect([await isUp(rig), rig.events.map(({ kind }) => kind)]).toEqual([true, ['store-down', 'store-up']]);
});

test('TLS and passwords work as in psql, but for the checks that are kept', async (context) => {
  requires(context, 'openssl');
  const own = await cluster(context);
  const home = tempFolder();
  vi.stubEnv('HOME', home);
  onTestFinished(() => vi.unstubAllEnvs());
  const [ca, stranger] = ['db', 'stranger'].map((name) => {
    const command = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt`;
    execFileSync('openssl', command.split(' '), { cwd: home, stdio: 'ignore' });
    return join(home, `${name}.crt`);
  });
  own.write('data/server.crt', readFileSync(ca));
  own.write('data/server.key', readFileSync(join(home, 'db.key')));
  own.write(
    'data/pg_hba.conf',
    'local all all trust\nhostssl all tls all password\nhostnossl all bare all trust',
  );
  const passfile = join(home, 'pgpass');
  execFileSync('install', [
    '-m',
    '600',
    own.write('pgpass', 'other:*:*:*:no\n*:*:*:tls:a#b\\:c\n'),
    passfile,
  ]);
  await sql(
    own.url('postgres'),
    "CREATE ROLE tls LOGIN SUPERUSER PASSWORD 'a#b:c'; CREATE ROLE bare LOGIN SUPERUSER",
  );
  const spare = createServer().listen(0, '127.0.0.1');
  await once(spare, 'listening');
  await own.stop();
  own.port = spare.address().port;
  spare.close();
  await own.start('listen_addresses=127.0.0.1', 'ssl=on');

  const [tls, loose, named] = ['tls:a#b:c', 'uselibpqcompat=true&', 'host=db&hostaddr=127.0.0.1&'];
  for (const [user, query, ...expected] of [
    [tls, '', true, true],
    ['bare', '', true, true],
    ['tls', `passfile=${passfile}`, true, true],
    ['tls', '', false, false],
    [tls, 'sslmode=disable', false, false],
    [tls, 'sslmode=require', false, true],
    ['bare', 'sslmode=prefer', false, true],
    [tls, `sslmode=verify-ca&sslrootcert=${ca}`, false, true],
    [tls, `${loose}sslmode=allow`, true, true],
    [tls, `${loose}sslmode=require`, true, true],
    ['bare', `${loose}sslmode=require`, false, false],
    [tls, `${loose}sslmode=require&sslrootcert=${stranger}`, false, false],
    [tls, `${loose}sslmode=verify-ca&sslrootcert=${ca}`, true, true],
    [tls, `sslmode=verify-full&sslrootcert=${ca}`, false, false],
    [tls, `${named}sslmode=verify-full&sslrootcert=${ca}`, true, true],
    [tls, `${named}sslmode=verify-full&sslrootcert=${stranger}`, false, false],
  ]) {
    const url = `postgresql://${user}@127.0.0.1:${own.port}/postgres?${query}`;
    const ours = await read(connect(url)).then(Boolean, () => false);
    const psql = spawnSync(join(POSTGRES, '../psql'), ['-Xw', '-c', '', url.replace(loose, '')]);
    expect([ours, psql.status === 0], url).toEqual(expected);
  }
});

import { once } from 'node:events';
import { createConnection, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LeaseRig } from '../leases/rig.js';
import { sql } from '../support/postgres.js';
import { tempFolder } from '../temp-folder.js';
import { connect, end, grant, lease, read, sharedCluster, write } from './leases.js';

const cluster = sharedCluster();
const database = async (context) => (await cluster(context)).database();

/** A way to the database that can lose the answer to a commit, or go silent. */
async function relay(context, url) {
  const { folder } = await cluster(context);
  const own = tempFolder();
  const state = { url: url.replace(folder, own), losesCommit: false, isSilent: false };
  const server = createServer({ allowHalfOpen: true }, (near) => {
    const far = createConnection(join(folder, '.s.PGSQL.5432'));
    for (const socket of [near, far]) socket.on('error', () => {});
    near.on('data', (data) => state.isSilent || far.write(data));
    near.on('end', () => state.isSilent || far.end());
    far.on('data', (data) => {
      if (state.losesCommit && data.includes('COMMIT')) near.destroy();
      else if (!state.isSilent) near.write(data);
    });
  });
  await once(server.listen(join(own, '.s.PGSQL.5432')), 'listening');
  onTestFinished(() => void server.close());
  return state;
}

test('two engines that start together share their leases', async (context) => {
  const url = await database(context);
  const [a, b] = await Promise.all(
    [0, 1000].map((ids) =>
      Object.assign(new LeaseRig({ ranges: ['239.10.0.0/16'] }), { ids, store: connect(url) }).start(),
    ),
  );
  expect([...a.saw('store-down'), ...b.saw('store-down')]).toEqual([]);
  const taken = await Promise.all(Array.from({ length: 200 }, (_, n) => (n % 2 ? a : b).take({ count: 2 })));
  expect(new Set(taken.flat()).size).toBe(400);
  const [first, second] = await Promise.all([a.request({ name: 'cam' }), b.request({ name: 'cam' })]);
  expect(second).toMatchObject({ id: first.id, addresses: first.addresses });
  const { id } = await a.request({ time: 60 });
  expect((await b.engine.renew({ id }, { time: 600 })).expires).toBeGreaterThanOrEqual(b.now + 600);
  await b.engine.release({ id });
  await expect(a.engine.renew({ id }, {})).rejects.toMatchObject({ fault: 'unknown' });
});

test('a server gets the changes, or everything if it was away too long', async (context) => {
  const url = await database(context);
  const [a, b] = [1, 2].map(() => connect(url, { feed: 3, freed: 10 }));
  await write(a, grant(lease(1)));
  await read(b);
  await write(a, end(lease(1)), grant(lease(2)));
  expect(await read(b)).toMatchObject({ complete: false, leases: [lease(2)], ended: [lease(1).id] });
  for (const n of [3, 4, 5, 6]) await write(a, grant(lease(n)));
  expect(await write(b, end(lease(6)))).toMatchObject({
    complete: true,
    leases: [2, 3, 4, 5, 6].map((n) => lease(n)),
  });
  expect(await sql(url, 'SELECT revision FROM mascd.revisions')).toHaveLength(4);
});

test('another history of the same length brings a complete load', async (context) => {
  const url = await database(context);
  const store = connect(url);
  await write(store, grant(lease(1)));
  await sql(url, 'DROP SCHEMA mascd CASCADE');
  await write(connect(url), grant(lease(2)));
  expect(await read(store)).toMatchObject({ complete: true, leases: [lease(2)] });
});

test('what a failed call has seen, and a standby lacks, brings a complete load', async (context) => {
  const url = await database(context);
  const store = connect(url);
  await read(store);
  await write(connect(url), grant(lease(1)));
  await expect(write(store, grant(lease(1)))).rejects.toThrow(/unique/);
  await sql(url, 'TRUNCATE mascd.leases, mascd.leased; DELETE FROM mascd.revisions WHERE revision > 0');
  expect(await read(store)).toMatchObject({ complete: true, leases: [] });
});

test('a commit whose answer is lost comes back in the next update', async (context) => {
  const way = await relay(context, await database(context));
  const store = connect(way.url);
  await read(store);
  way.losesCommit = true;
  await expect(write(store, grant(lease(1)))).rejects.toThrow('terminated');
  way.losesCommit = false;
  expect(await read(store)).toMatchObject({ complete: false, leases: [lease(1)] });
});

test('silence fails calls, frees the lock, and does not hold up a close', async (context) => {
  const url = await database(context);
  const way = await relay(context, url);
  const [holder, idle, fresh] = [1, 2, 3].map(() => connect(way.url.replace('@', ':s3cret@')));
  await read(holder);
  await read(idle);
  const stuck = holder.transact(true, () => {
    way.isSilent = true;
    return [grant(lease(1))];
  });
  await vi.waitUntil(() => way.isSilent, 10_000);
  const silence = /^PostgreSQL at [^:@]+:5432: it does not answer$/;
  await Promise.all([
    expect(stuck).rejects.toThrow(silence),
    expect(read(fresh)).rejects.toThrow(silence),
    idle.close(),
    write(connect(url), grant(lease(2))),
  ]);
  way.isSilent = false;
  expect((await read(holder)).leases).toEqual([lease(2)]);
});

test("another domain's leases and a newer format are refused untouched", async (context) => {
  const url = await database(context);
  const store = connect(url);
  await write(store, grant(lease(1)));
  await expect(write(connect(url, undefined, 7), end(lease(1)))).rejects.toThrow('domain 64512, not 7');
  await sql(url, 'UPDATE mascd.owner SET format = 3');
  for (const each of [store, connect(url)])
    await expect(write(each, end(lease(1)))).rejects.toThrow('have format 3');
  expect(await sql(url, 'SELECT address FROM mascd.leased')).toEqual([{ address: '239.10.0.1' }]);
});

test('a database has one identity by any way and for any user, and its neighbour has another', async (context) => {
  const [url, other] = [await database(context), await database(context)];
  await read(connect(url));
  await sql(
    url,
    'CREATE ROLE visitor LOGIN; GRANT USAGE ON SCHEMA mascd TO visitor; GRANT ALL ON ALL TABLES IN SCHEMA mascd TO visitor',
  );
  const stores = [url, `${(await relay(context, url)).url}&user=visitor`, other].map((one) => connect(one));
  await Promise.all(stores.map(read));
  const [first, second, third] = stores.map(({ identity }) => identity);
  expect([first, third]).toEqual(Array(2).fill(expect.stringMatching(/^-?\d+\/\d+$/)));
  expect(second).toBe(first);
  expect(third).not.toBe(first);
});

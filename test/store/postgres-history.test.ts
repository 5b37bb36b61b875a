import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { sql } from '../support/postgres.js';
import { address, connect, end, grant, lease, read, sharedCluster, write } from './leases.js';

const cluster = sharedCluster();
const database = async (context) => (await cluster(context)).database();
const file = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const audited = (one, action, time = 100, by = 'user root') => ({ ...one, audit: { time, action, by } });
const change = (before, more, action, time?) =>
  audited({ before, after: { ...before, ...more } }, action, time);
const story = async (store, key, limit = 99) =>
  (await store.history(key, limit)).map(({ action, by }) => `${action} by ${by}`);

test('format 1 is migrated once by servers that start together, and the way back in the manual works', async (context) => {
  const url = await database(context);
  await sql(url, file('postgres-format-1.sql'));
  await sql(
    url,
    'CREATE ROLE guest LOGIN; GRANT USAGE ON SCHEMA mascd TO guest; GRANT ALL ON ALL TABLES IN SCHEMA mascd TO guest',
  );
  const columns = () =>
    sql(
      url,
      "SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = 'mascd' ORDER BY 1, 2",
    );
  const released = await columns();
  const guest = connect(`${url}&user=guest`);
  await expect(read(guest)).rejects.toThrow('connect once as the user who owns');
  expect(await columns()).toEqual(released);

  const [update] = await Promise.all([1, 2, 3].map(() => read(connect(url))));
  const [studio, client, odd] = update.leases;
  expect(update).toMatchObject({ freed: [address(2)] });
  expect(studio).toMatchObject({ name: 'studio-a', addresses: [address(0), address(1)], keep: 2_592_000 });
  expect(client).toMatchObject({ client: '192.0.2.7', shared: true, heldUntil: 1_900_000_060 });
  expect(odd).toMatchObject({ name: 'a\0é', addresses: [(0xff3en << 112n) + 0x80000001n] });
  expect(await story(guest, { address: address(256) })).toEqual(['granted by MADCAP client 192.0.2.7']);
  expect(await story(guest, { name: 'a\0é' })).toEqual(['granted by unknown']);
  const everything = { fits: () => true, isAbandoned: () => false };
  expect(await story(guest, everything)).toHaveLength(3);
  expect(await story(guest, { ids: [client.id, odd.id] })).toHaveLength(2);
  const [first] = await guest.history({ id: studio.id }, 9);
  expect(first).toMatchObject({ time: studio.start, name: 'studio-a' });
  await write(
    guest,
    change(studio, { name: 'b', details: '[{"k":"v"}]' }, 'renamed'),
    audited(end(client), 'released'),
  );
  expect(await guest.history({ name: 'studio-a' }, 9)).toMatchObject([first, { formerName: 'studio-a' }]);
  expect(await story(guest, { id: client.id })).toHaveLength(2);

  await sql(url, /```sql\n(BEGIN;[^`]*)```/.exec(file('../../docs/operating/upgrading.md'))[1]);
  expect(await columns()).toEqual(released);
  expect(await sql(url, 'SELECT format FROM mascd.owner')).toEqual([{ format: 1 }]);
  expect((await read(connect(url))).leases).toEqual([{ ...studio, name: 'b' }, odd]);
});

test('any run of changes reaches the other servers and the history', async (context) => {
  const url = await database(context);
  const [a, b] = [connect(url), connect(url)];
  const [x, y] = [lease(1, { name: 'x' }), lease(2, { name: 'y\0' })];
  await write(
    a,
    ...[x, y, lease(3), lease(4)].map((one) => audited(grant(one), 'granted', 500)),
    end(lease(3)),
    end(lease(4)),
  );
  await read(b);
  const details = JSON.stringify([{ 'k\0': 'é' }, [0, 5004, null, 'stream\0'], [1]]);
  const grown = { ...x, name: 'y\0', addresses: [address(1), address(3)], details };
  const heir = lease(5, { name: 'x' });
  await write(
    a,
    change(x, { name: 'spare' }, 'renamed'),
    change(y, { name: 'x' }, 'renamed'),
    change({ ...x, name: 'spare' }, grown, 'renamed'),
    change({ ...y, name: 'x' }, { name: 'z' }, 'renamed'),
    ...[audited(grant(heir), 'granted'), grant(lease(4)), end(lease(4))],
  );
  await write(a, { before: grown, after: { ...grown, keep: 5 } });
  const leases = [{ ...grown, keep: 5 }, { ...y, name: 'z' }, heir];
  expect(await read(b)).toMatchObject({ complete: false, leases });
  expect(await read(connect(url))).toMatchObject({ leases, freed: [address(4)] });
  await expect(write(b, change(heir, { addresses: [address(5), address(3)] }, 'edited'))).rejects.toThrow(
    'unique',
  );
  expect(await story(b, { id: heir.id })).toHaveLength(1);
  expect(await b.history({ name: 'stream\0' }, 9)).toMatchObject([{ details, formerName: 'spare' }]);
  expect((await b.history({ name: 'x' }, 3)).map(({ name }) => name)).toEqual(['x', 'z', 'x']);
  expect((await b.history({ address: address(1) }, 9)).map(({ time }) => time)).toEqual([500, 100, 100]);
});

test("the history forgets by age and by count, and clients' churn spares the operators' entries", async (context) => {
  const store = connect(await database(context), { feed: 100, freed: 10, history: 5 });
  const life = (one, time, by?) => [
    audited(grant(one), 'granted', time, by),
    audited(end(one), 'released', time, by),
  ];
  const client = lease(9, { client: '192.0.2.7' });
  const by = 'MADCAP client 192.0.2.7';
  await write(store, ...life(lease(1), 10), audited(grant(lease(1)), 'granted', 20), ...life(lease(2), 90));
  await write(store, audited(grant(lease(8, { client: '192.0.2.7' })), 'granted', 90, by));
  await write(store, ...[91, 92, 93, 94, 95].flatMap((time) => life(client, time, by)));
  await store.forget(50);
  const times = async (n) => (await store.history({ address: address(n) }, 99)).map(({ time }) => time);
  expect(await Promise.all([1, 2, 8, 9].map(times))).toEqual([[20], [90, 90], [90], [93, 94, 94, 95, 95]]);
});

test('a long import is waited out, is all or nothing, and comes to the others as changes', async (context) => {
  const url = await database(context);
  const [importer, other] = [1, 2].map(() => connect(url, { feed: 20_000, freed: 10 }));
  await Promise.all([importer, other].map(read));
  // Long details make few leases heavy enough for several statements.
  const details = JSON.stringify([{ note: 'x'.repeat(25_600) }]);
  const writes = Array.from({ length: 90 }, (_, n) => audited(grant(lease(n, { details })), 'granted'));
  await expect(write(importer, ...writes, grant(lease(99, { addresses: [address(0)] })))).rejects.toThrow(
    'unique',
  );
  let waiting: Promise<unknown>;
  await importer.transact(true, async () => {
    expect(await read(other)).toMatchObject({ leases: [] });
    waiting = write(other, grant(lease(100)));
    expect(await importer.history({ address: address(0) }, 9)).toEqual([]);
    // Past the timeouts for an idle transaction and for the lock.
    await sleep(4400);
    return writes;
  });
  expect(await waiting).toMatchObject({ complete: false, leases: writes.map(({ after }) => after) });
});

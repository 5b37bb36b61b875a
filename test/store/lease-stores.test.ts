import { describe, expect, onTestFinished, test } from 'vitest';
import { sqliteLeases } from '../../src/store/sqlite/leases.js';
import { openStateFile, type StateFile } from '../../src/store/sqlite/state-file.js';
import { tempFolder } from '../temp-folder.js';
import { address, connect, DOMAIN, end, grant, lease, read, sharedCluster, write } from './leases.js';

const cluster = sharedCluster();
const FREED = 4;

/** Each gives a way to open the same store again, as a restart does. */
const STORES = {
  async SQLite() {
    const folder = tempFolder();
    let file: StateFile;
    onTestFinished(() => file.close());
    return () => {
      file?.close();
      file = openStateFile(folder, DOMAIN);
      return sqliteLeases(file.database, FREED);
    };
  },
  async PostgreSQL(context) {
    const url = await (await cluster(context)).database();
    return () => connect(url, { feed: 100, freed: FREED });
  },
};

describe.each(Object.entries(STORES))('%s', (_name, create) => {
  test('gives every field back exactly, and only once', async (context) => {
    const open = await create(context);
    const names = ['a\0b', 'a\0c', 'a\nb', 'ÿ', '\\x00', "'; DROP TABLE leases; --", '\ufeff😀', '"{,}"'];
    const all = [
      ...names.map((name, n) => lease(n, { name })),
      lease(20, { addresses: [address(30), address(21)], client: 'fe80::1%eth0', keep: 60, shared: true }),
      lease(22, { id: 'ff'.repeat(255), addresses: [(0xff3en << 112n) + 0x80000001n], expires: 2 ** 33 }),
    ];
    const store = open();
    expect(await write(store, ...all.map(grant))).toEqual({
      complete: true,
      leases: [],
      ended: [],
      freed: [],
    });
    expect(await read(store)).toEqual({ complete: false, leases: [], ended: [], freed: [] });
    expect((await read(open())).leases).toEqual(all);
  });

  test('makes the writes of a batch in order', async (context) => {
    const open = await create(context);
    const store = open();
    const [named, renewed] = [lease(1, { name: 'x' }), lease(2, { expires: 1_900_000_000, keep: 5 })];
    await write(store, grant(named), grant(lease(2)));
    const heir = lease(3, { name: 'x', addresses: named.addresses });
    const sameId = lease(1, { addresses: [address(9)] });
    await write(
      store,
      ...[end(named), grant(heir), grant(sameId), { before: lease(2), after: renewed }],
      ...[grant(lease(4)), end(lease(4)), { before: heir, after: { ...heir, keep: 7 } }],
    );
    expect(await read(open())).toMatchObject({
      leases: [sameId, renewed, { ...heir, keep: 7 }],
      freed: [address(4)],
    });
  });

  test('refuses a whole batch that takes an address or a name twice, or ends no lease', async (context) => {
    const open = await create(context);
    const store = open();
    const first = lease(1, { name: 'x' });
    await write(store, grant(first));
    for (const more of [{ name: 'x' }, { addresses: [address(3), address(1)] }, { addresses: [address(2)] }])
      await expect(write(store, grant(lease(2)), grant(lease(3, more)))).rejects.toThrow(/unique/i);
    await expect(write(store, grant(lease(2)), end(lease(7)))).rejects.toThrow('is not in the');
    await write(store, grant(lease(5)));
    expect((await read(open())).leases).toEqual([first, lease(5)]);
  });

  test('forgets a freed address that its own batch leases again, even after a refused batch', async (context) => {
    const open = await create(context);
    const store = open();
    await write(store, grant(lease(1)));
    await expect(write(store, end(lease(1)), grant(lease(2)), end(lease(7)))).rejects.toThrow(
      'is not in the',
    );
    const heir = lease(3, { addresses: [address(1)] });
    await write(store, end(lease(1)), grant(heir));
    expect(await read(open())).toMatchObject({ leases: [heir], freed: [] });
  });

  test('remembers the last freed addresses in order, until they are leased again', async (context) => {
    const open = await create(context);
    const store = open();
    await write(store, ...[1, 2, 3, 4, 5, 6].map((n) => grant(lease(n))));
    await write(store, ...[6, 1, 5].map((n) => end(lease(n))));
    await write(store, ...[2, 4, 3].map((n) => end(lease(n))));
    await write(store, grant(lease(4)));
    expect((await read(open())).freed).toEqual([5, 2, 3].map(address));
  });
});

test('SQLite writes nothing when there are no writes', async () => {
  const file = openStateFile(tempFolder(), DOMAIN);
  onTestFinished(() => file.close());
  file.database.exec('PRAGMA query_only = ON');
  const store = sqliteLeases(file.database);
  await store.transact(true, () => []);
  await expect(write(store, grant(lease(1)))).rejects.toThrow('readonly');
});

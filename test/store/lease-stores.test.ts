import { describe, expect, onTestFinished, test } from 'vitest';
import { packDetails } from '../../src/leases/details.js';
import { sqliteLeases } from '../../src/store/sqlite/leases.js';
import { openStateFile, type StateFile } from '../../src/store/sqlite/state-file.js';
import { readContents, replaceContents } from '../../src/store/sqlite/transfer.js';
import { tempFolder } from '../temp-folder.js';
import {
  address,
  audited,
  connect,
  DOMAIN,
  end,
  grant,
  lease,
  read,
  sharedCluster,
  write,
} from './leases.js';

const cluster = sharedCluster();
const FREED = 4;
const HISTORY = 10;
const CLIENT = 'MADCAP client 192.0.2.7';

const scanFor = (fits, isAbandoned = () => false) => ({ fits, isAbandoned });

/** Each gives a way to open the same store again, as a restart does. */
const STORES = {
  async SQLite() {
    const folder = tempFolder();
    let file: StateFile;
    onTestFinished(() => file.close());
    return () => {
      file?.close();
      file = openStateFile(folder, DOMAIN);
      return sqliteLeases(file.database, FREED, HISTORY);
    };
  },
  async PostgreSQL(context) {
    const url = await (await cluster(context)).database();
    return () => connect(url, { feed: 100, freed: FREED, history: HISTORY });
  },
};

const timesOf = (store, ...leases) =>
  Promise.all(
    leases.map(async (n) => (await store.history({ address: address(n) }, 100)).map(({ time }) => time)),
  );

describe.each(Object.entries(STORES))('%s', (_name, create) => {
  test('gives every field back exactly, and only once', async (context) => {
    const open = await create(context);
    const names = ['a\0b', 'a\0c', 'a\nb', 'ÿ', '\\x00', "'; DROP TABLE leases; --", '\ufeff😀', '"{,}"'];
    const all = [
      ...names.map((name, n) => lease(n, { name })),
      lease(20, { addresses: [address(30), address(21)], client: 'fe80::1%eth0', keep: 60, shared: true }),
      lease(40, { details: JSON.stringify([{ long: '\n'.repeat(40_000) }]), start: 1_800_000_000.5 }),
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

  test('tells the story of a lease by each of its addresses and names, in order whatever the clock', async (context) => {
    const open = await create(context);
    const store = open();
    await write(store, grant(lease(2)), end(lease(2)));
    const first = lease(1, { name: 'a\0"b' });
    const grown = { ...first, addresses: [1, 2].map(address) };
    const streams = [{ name: 'le\0g "é"', address: address(2), port: 5004, labels: { a: 'x' } }];
    const edited = {
      ...grown,
      details: packDetails(grown, { labels: { note: 'é\0'.repeat(9), b: 'label' }, streams }),
    };
    const renamed = { ...edited, name: 'new' };
    const renewed = { ...renamed, expires: 1_900_000_000 };
    await write(
      store,
      audited('granted', undefined, first, 50.25, 'token n\0c'),
      audited('granted', undefined, lease(10)),
    );
    await write(store, audited('edited', first, edited, 40), audited('renamed', edited, renamed, 30));
    await write(store, { before: renamed, after: renewed });
    const again = open();
    expect(await read(again)).toMatchObject({ leases: [renewed, lease(10)], freed: [] });
    for (const more of [{ name: 'new' }, { addresses: [address(2)] }])
      await expect(write(again, audited('granted', undefined, lease(3, more)))).rejects.toThrow(/unique/i);
    await write(again, audited('released', renewed, undefined, 20));

    const entry = (action, time, { id, name, addresses, details }, more) => ({
      ...{ action, time, by: 'user root', id, name, addresses, details },
      ...more,
    });
    const story = [
      entry('granted', 50.25, first, { by: 'token n\0c' }),
      entry('edited', 40, edited),
      entry('renamed', 30, renamed, { formerName: first.name }),
      entry('released', 20, renamed),
    ];
    for (const [key, entries] of [
      [{ id: first.id }, story],
      [{ ids: [first.id, 'beef'] }, story],
      [scanFor(({ name }) => name === 'new'), story.slice(2)],
      [{ address: address(1) }, story],
      [{ address: address(2) }, story.slice(1)],
      [{ name: first.name }, story.slice(0, 3)],
      [{ name: 'new' }, story.slice(2)],
      [{ name: streams[0].name }, story.slice(1)],
      ...['a', 'NEW', 'label', 'b'].map((name) => [{ name }, []]),
    ])
      expect(await again.history(key, 100)).toEqual(entries);
    expect(await again.history({ id: first.id }, 2)).toEqual(story.slice(2));
    expect((await read(open())).freed).toEqual([1, 2].map(address));
  });

  test('scans a long history from the newest back, until it has enough or nobody waits', async (context) => {
    const store = (await create(context))();
    const all = Array.from({ length: 2500 }, (_, n) => lease(n));
    await write(store, ...all.map((one) => audited('granted', undefined, one)));
    const ids = async (key, limit) => (await store.history(key, limit)).map(({ id }) => id);
    const granted = all.map(({ id }) => id);
    expect(
      await ids(
        scanFor(() => true),
        9999,
      ),
    ).toEqual(granted);
    expect(
      await ids(
        scanFor(() => true),
        1200,
      ),
    ).toEqual(granted.slice(-1200));
    let read = 0;
    await ids(
      scanFor(
        () => ++read < 0,
        () => read > 0,
      ),
      9,
    );
    expect(read).toBe(1000);
  });

  test("keeps a crowd of MADCAP clients' leases, whatever each has", async (context) => {
    const open = await create(context);
    const kinds = [
      { shared: true },
      { keep: 0 },
      { name: '' },
      { addresses: [50, 51].map(address) },
      { details: '[{}]' },
    ];
    const all = Array.from({ length: 45 }, (_, n) => lease(n, { client: '192.0.2.7', ...kinds[n / 3] }));
    const grants = all.map((each, n) => audited('granted', undefined, each, n + 0.5, CLIENT));
    const store = open();
    await expect(write(store, ...grants, grant(lease(99, { addresses: [address(44)] })))).rejects.toThrow(
      /unique/i,
    );
    await write(store, ...grants);
    expect((await read(open())).leases).toEqual(all);
    expect(await open().history({ id: all[44].id }, 9)).toMatchObject([{ time: 44.5, by: CLIENT }]);
  });

  test('notes nothing of a refused batch', async (context) => {
    const store = (await create(context))();
    await write(store, audited('granted', undefined, lease(1)));
    const batch = [audited('released', lease(1)), audited('granted', undefined, lease(2)), end(lease(7))];
    await expect(write(store, ...batch)).rejects.toThrow('is not in the');
    expect(await timesOf(store, 1, 2)).toEqual([[100], []]);
  });

  test('forgets old entries, but not those of a lease that runs, even under an ID that came back', async (context) => {
    const store = (await create(context))();
    const renamed = lease(1, { name: 'x' });
    await write(store, ...[1, 2, 3].map((n) => audited('granted', undefined, lease(n), n)));
    await write(store, audited('renamed', lease(1), renamed, 4), audited('released', lease(2), undefined, 5));
    await write(
      store,
      audited('granted', undefined, lease(2), 6),
      audited('expired', lease(3), undefined, 50),
    );
    await store.forget(50);
    expect(await timesOf(store, 1, 2, 3)).toEqual([[1, 4], [6], [50]]);
  });

  test("keeps the newest entries of each kind, so that a client's churn leaves the operators' alone", async (context) => {
    const store = (await create(context))();
    await write(
      store,
      audited('granted', undefined, lease(1), 1),
      audited('released', lease(1), undefined, 2),
    );
    const churned = lease(2, { client: '192.0.2.7' });
    for (let time = 10; time < 40; time += 2)
      await write(
        store,
        audited('granted', undefined, churned, time, CLIENT),
        audited('expired', churned, undefined, time + 1, 'mascd'),
      );
    await store.forget(0);
    expect(await timesOf(store, 1, 2)).toEqual([
      [1, 2],
      [30, 31, 32, 33, 34, 35, 36, 37, 38, 39],
    ]);

    // Each of these counts as three.
    const long = lease(3, { details: JSON.stringify([{ note: 'x'.repeat(600) }]) });
    await write(store, audited('granted', undefined, long, 50));
    for (let time = 51; time < 58; time++) await write(store, audited('edited', long, long, time));
    await store.forget(0);
    expect(await timesOf(store, 1, 3)).toEqual([[], [50, 55, 56, 57]]);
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

test('SQLite trims the history unasked, and reads it across slices and a transfer', async () => {
  const [from, to] = [1, 2].map(() => openStateFile(tempFolder(), DOMAIN));
  for (const file of [from, to]) onTestFinished(file.close);
  const store = sqliteLeases(from.database, FREED, 9000);
  const renamed = lease(1, { name: 'x' });
  await write(
    store,
    ...[1, 3].map((n) => audited('granted', undefined, lease(n), n)),
    audited('renamed', lease(1), renamed, 4),
  );
  const churned = lease(2, { client: '192.0.2.7' });
  const times = Array.from({ length: 10_000 }, (_, n) => 10 + n);
  const churn = (time) =>
    time % 2
      ? audited('released', churned, undefined, time, CLIENT)
      : audited('granted', undefined, churned, time, CLIENT);
  await write(store, ...times.map(churn));
  await store.close();

  const holdings = readContents(from.database);
  expect(holdings.history.map(({ time }) => time)).toEqual([1, 3, 4, ...times.slice(1000)]);
  replaceContents(to.database, holdings);
  expect(readContents(to.database)).toEqual(holdings);
  const moved = sqliteLeases(to.database);
  expect(await moved.history({ id: churned.id }, 8500)).toEqual(holdings.history.slice(-8500));
  await moved.forget(Infinity);
  expect(await timesOf(moved, 1, 2, 3)).toEqual([[1, 4], [], [3]]);
});

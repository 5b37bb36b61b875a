import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parseAddress, parsePrefix } from '../../src/address/text.js';
import { openDatabase, runSql } from '../../src/store/sqlite/connection.js';
import { FrrRoutes } from '../../src/store/sqlite/frr-routes.js';
import { sqliteLeases } from '../../src/store/sqlite/leases.js';
import { mascStorage } from '../../src/store/sqlite/masc-storage.js';
import { FORMAT_VERSION, formatOf } from '../../src/store/sqlite/schema.js';
import { openStateFile } from '../../src/store/sqlite/state-file.js';
import { tempFolder } from '../temp-folder.js';
import { address, audited, DOMAIN, end, grant, lease, read, write } from './leases.js';

function folderOf(format, change = '', journal = 'WAL') {
  const folder = tempFolder();
  const sample = readFileSync(new URL(`format-${format}.sql`, import.meta.url), 'utf8');
  runSql(join(folder, 'state.db'), `BEGIN; ${sample}; ${change}; COMMIT; PRAGMA journal_mode = ${journal}`);
  return folder;
}

function open(folder) {
  const { database, close } = openStateFile(folder, DOMAIN);
  onTestFinished(close);
  return database;
}

function dump(database) {
  const schema = database.prepare('SELECT type, name, sql FROM state.sqlite_schema ORDER BY name').all();
  const tables = schema.filter(({ type }) => type === 'table');
  const rows = tables.map(({ name }) => database.prepare(`SELECT * FROM ${name}`).all());
  return { format: formatOf(database), schema, rows };
}

function dumpOf(folder) {
  const database = openDatabase(join(folder, 'state.db'), { readOnly: true });
  onTestFinished(database.close);
  return dump(database);
}

const [RUN_OUT, POOL] = ['239.192.6.0/24', '239.192.0.0/14'].map((text) => parsePrefix(text));
const NEW_IN_4 = {
  lapseRecords: {
    lapses: [
      {
        ...RUN_OUT,
        parent: 64500,
        domain: 64514,
        timestamp: 1_790_000_000,
        end: 1_792_592_000,
        wasPending: true,
      },
    ],
    needLists: [
      {
        parent: 64500,
        domain: 64514,
        node: 2n ** 128n - 1n,
        time: 1_800_000_000,
        isComplete: true,
        needs: [{ ...RUN_OUT, timestamp: 1_790_000_000 }],
      },
      { parent: 0, domain: 64515, node: 0, time: 1_800_000_001, isComplete: false, needs: [] },
    ],
    revocations: [{ ...POOL, parent: 64500, domain: 64516, time: 1_800_000_002 }],
    parentPools: [
      { parent: 64500, time: 1_800_000_003, pools: [POOL, parsePrefix('ff18::/16')], ending: [] },
    ],
    abandoned: [parsePrefix('239.10.0.9/32')],
  },
  amnesia: { unheard: [64517, 64518], fresh: [] },
};

test.each([
  [1, { origin: 'format 1' }],
  [2, { clock: { time: 1_800_000_100, standing: 3 }, rival: 1 }],
  [3, { clock: { time: 1_800_000_100, standing: 3 }, rival: 1 }],
  [4, { clock: { time: 1_800_000_100, standing: 3 }, rival: 1, ...NEW_IN_4 }],
])('a file of format %i gives back all that it holds, and its leases can be ended', async (format, more) => {
  const database = open(folderOf(format));
  const prefix = parsePrefix('239.192.4.0/24');
  const both = { timestamp: 1_800_000_000, lifetime: 2_592_000, holdtime: 172_800, domain: DOMAIN };
  const ipv6 = { ...parsePrefix('ff18::/96'), node: 2n ** 128n - 1n };
  expect(mascStorage(database).load()).toEqual({
    claims: [
      { ...prefix, ...both, type: 0, role: 1, deprecated: true, node: 0xc0000201, parent: 64500 },
      { ...ipv6, ...both, type: 3, role: 2, deprecated: false, parent: 0 },
    ],
    demand: [{ addresses: 4096, within: parsePrefix('239.192.0.0/14'), purpose: 'children' }],
    dropped: [{ prefix: parsePrefix('239.192.8.0/24'), purpose: 'local' }],
    kept: [{ ...prefix, domain: 64513 }],
    leaf: true,
    ...more,
  });

  const routes = new FrrRoutes(database);
  expect(routes.routers().map((router) => [router, routes.of(router)])).toEqual([
    [{ vtySocket: '/run/frr', vtysh: 'vtysh' }, ['239.192.4.0/24']],
  ]);

  expect(routes.formerAmong(['239.192.9.0/24'])).toHaveLength(format === 1 ? 0 : 1);

  const store = sqliteLeases(database);
  const details = format >= 3 ? '[{"studio":"A"},[0,5004],[1,5006,"192.0.2.1","blue"]]' : undefined;
  const leases = [
    lease(1, { addresses: [1, 2].map(address), name: 'caméra 1', keep: 3600, details }),
    lease(2, { addresses: [parseAddress('ff15::8000:0')], client: '192.0.2.9', shared: true }),
  ];
  expect(await read(store)).toEqual({ complete: true, leases, ended: [], freed: [4, 3].map(address) });
  await expect(write(store, grant(lease(9, { addresses: [address(2)] })))).rejects.toThrow(/unique/i);
  await write(store, ...leases.map(end));
  expect((await read(sqliteLeases(database))).leases).toEqual([]);
});

test.each([1, 2, 3, 4])(
  'a file of format %i ends up with the tables of a new one, so no change lacks its migration',
  (format) => {
    const { schema } = dump(open(tempFolder()));
    expect(dump(open(folderOf(format)))).toMatchObject({ format: FORMAT_VERSION, schema });
  },
);

test("a file of format 2 gives back other domains' claims, and one of format 1 has none", () => {
  const times = { timestamp: 1_800_000_000, lifetime: 2_592_000, holdtime: 172_800 };
  const claim = {
    ...parsePrefix('239.192.5.0/24'),
    ...times,
    type: 0,
    role: 2,
    deprecated: false,
    domain: 64513,
    node: 7,
  };
  const ipv6 = { ...claim, ...parsePrefix('ff18::1:0:0/96'), role: 0, node: 2n ** 128n - 1n };
  expect([...mascStorage(open(folderOf(2))).loadHeard()]).toEqual([
    { source: '192.0.2.2', parent: 64500, isSetAside: false, claims: [claim, { ...claim, type: 5 }] },
    { source: '192.0.2.3', parent: 0, isSetAside: true, claims: [ipv6] },
  ]);
  expect([...mascStorage(open(folderOf(1))).loadHeard()]).toEqual([]);
});

const storyOf = async (store, id) =>
  (await store.history({ id: lease(id).id }, 10)).map(({ time, action, by }) => `${time} ${action} by ${by}`);

test.each([1, 2])(
  'a lease of format %i was granted at its start, by its client or by nobody known',
  async (format) => {
    const store = sqliteLeases(open(folderOf(format)));
    const [named, client] = (await read(store)).leases;
    await write(
      store,
      { before: client, after: { ...client, start: 1_900_000_000 } },
      audited('released', named),
    );
    expect(await storyOf(store, 1)).toEqual(['1800000000 granted by unknown', '100 released by user root']);
    expect(await storyOf(store, 2)).toEqual(['1800000000 granted by MADCAP client 192.0.2.9']);
  },
);

test('a file of format 3 gives back its history, without that of an unfinished import', async () => {
  const store = sqliteLeases(open(folderOf(3)));
  expect(await Promise.all([1, 2, 3, 4].map((id) => storyOf(store, id)))).toEqual([
    ['1799999999.5 granted by user root', '1800000010 renamed by token noc'],
    ['1800000000 granted by MADCAP client 192.0.2.9'],
    ['1800000020 granted by MADCAP client 192.0.2.9', '1800000030 expired by mascd'],
    [],
  ]);
});

test('a migration that fails at its last step leaves format 1 whole', () => {
  const obstacle = 'CREATE TABLE origin (obstacle)';
  const folder = folderOf(1, obstacle);
  expect(() => open(folder)).toThrow(/origin already exists/);
  expect(dumpOf(folder)).toEqual(dumpOf(folderOf(1, obstacle)));
});

/** A backup differs from a live file in its header alone, which says that it has no log. */
const backupOf = (format, change) => folderOf(format, change, 'DELETE');

function loadOnce(folder, use = (storage) => storage.load()) {
  const { database, close } = openStateFile(folder, DOMAIN);
  try {
    return use(mascStorage(database));
  } finally {
    close();
  }
}

test.each([
  ['a file of format 1', () => folderOf(1), 'format 1'],
  ...[1, 2, 3, 4].map((format) => [`a backup of format ${format}`, () => backupOf(format), 'backup']),
  [
    'a backup without a snapshot',
    () => backupOf(1, 'DELETE FROM snapshot; DELETE FROM claims; DELETE FROM demand'),
    'backup',
  ],
  [
    'a backup made just after an upgrade',
    () => backupOf(4, "INSERT INTO origin VALUES ('format 1')"),
    'backup',
  ],
])('%s gives its origin at every start, until a snapshot is saved', (_, make, origin) => {
  const folder = make();
  // This is all that "mascd move-leases" does to the node's tables.
  openStateFile(folder, DOMAIN).close();
  loadOnce(folder, (storage) => storage.saveHeard([], true));
  const { origin: found, ...snapshot } = loadOnce(folder);
  expect(found).toBe(origin);
  loadOnce(folder, (storage) => storage.save(snapshot));
  expect(loadOnce(folder)).toStrictEqual(snapshot);
});

test('a backup is still known as one after a start that failed when it had rewritten the header', () => {
  const folder = backupOf(3, 'CREATE TABLE origin (obstacle)');
  expect(() => open(folder)).toThrow(/origin already exists/);
  expect(readFileSync(join(folder, 'state.db'))[18]).toBe(2);
  runSql(join(folder, 'state.db'), 'DROP TABLE origin');
  expect(loadOnce(folder).origin).toBe('backup');
  expect(readdirSync(folder)).not.toContain('restored');
});

test('a new file has no origin, even where a restore was cut short', () => {
  const folder = tempFolder();
  writeFileSync(join(folder, 'restored'), '');
  expect([loadOnce(folder), loadOnce(folder)]).toEqual([undefined, undefined]);
});

test('the records of lapses are written only when they are another object, and with the snapshot or not at all', () => {
  const database = open(folderOf(4));
  const storage = mascStorage(database);
  const loaded = storage.load();
  const refuseLapses = (on) =>
    database.exec(
      on
        ? "CREATE TRIGGER state.refuse BEFORE INSERT ON lapses BEGIN SELECT RAISE(ABORT, 'written'); END"
        : 'DROP TRIGGER state.refuse',
    );
  const reread = () => mascStorage(database).load();
  const same = { ...loaded, leaf: false, amnesia: { unheard: [] } };
  const changed = { ...loaded, lapseRecords: { ...loaded.lapseRecords, abandoned: [POOL] } };
  refuseLapses(true);
  storage.save(same);
  expect(() => storage.save(changed)).toThrow('written');
  expect(reread()).toEqual(same);
  refuseLapses(false);
  storage.save(changed);
  expect(reread()).toEqual(changed);
  refuseLapses(true);
  storage.save(changed);
  storage.save({ ...loaded, lapseRecords: undefined, amnesia: undefined });
  expect(Object.keys(reread()).filter((key) => key in NEW_IN_4)).toEqual([]);
});

function goBack(folder, format = 1) {
  const manual = readFileSync(new URL('../../docs/operating/upgrading.md', import.meta.url), 'utf8');
  const scripts = manual.match(/(?<=<<'SQL'\n)BEGIN;.*?COMMIT;/gs);
  for (const script of format === 1 ? scripts : scripts.slice(0, 1)) runSql(join(folder, 'state.db'), script);
}

test("the manual's way back gives exactly the file of format 3", () => {
  const folder = folderOf(4);
  goBack(folder, 3);
  expect(dumpOf(folder)).toEqual(dumpOf(folderOf(3)));
});

test("the manual's way back gives exactly the file of format 1", () => {
  const folder = folderOf(1);
  openStateFile(folder, DOMAIN).close();
  goBack(folder);
  expect(dumpOf(folder)).toEqual(dumpOf(folderOf(1)));
});

test("the manual's way back refuses half an import, until a start has undone it", async () => {
  const folder = folderOf(4);
  expect(() => goBack(folder)).toThrow('NOT NULL');
  const { database, close } = openStateFile(folder, DOMAIN);
  await read(sqliteLeases(database));
  close();
  goBack(folder);
  expect(dumpOf(folder)).toEqual(dumpOf(folderOf(1)));
});

const DAMAGE = [
  "UPDATE claims SET prefix = '239.x'",
  'UPDATE claims SET type = 6',
  'UPDATE claims SET role = 4',
  "UPDATE claims SET node = 'x'",
  "UPDATE demand SET purpose = 'x'",
  "UPDATE kept_clashes SET domain = 'x'",
  'DELETE FROM snapshot',
  "UPDATE leases SET addresses = '239.10.0.1 239.10.0.22' WHERE serial = 1",
  'DELETE FROM leases WHERE serial = 2',
];
const DAMAGE_2 = [
  'UPDATE snapshot SET standing = NULL',
  "UPDATE heard SET updates = x''",
  'UPDATE heard SET updates = substr(updates, 1, 40)',
  "UPDATE heard SET updates = unhex(replace(hex(updates), 'EFC00500', 'EFC00600'))",
  "UPDATE heard SET parent = '1'",
  'UPDATE heard SET set_aside = 1',
  'DROP TABLE heard',
];
const DAMAGE_4 = [
  "UPDATE lapses SET prefix = '239.x'",
  "UPDATE lapses SET domain = 'x'",
  'DELETE FROM need_lists',
  'UPDATE need_lists SET complete = 2',
  "UPDATE needs SET prefix = ''",
  "UPDATE revocations SET parent = 'x'",
  "UPDATE parent_pools SET ending = 'x'",
  "UPDATE abandoned SET prefix = 'x'",
  "UPDATE amnesia SET unheard = '1 x'",
  "INSERT INTO origin VALUES ('x')",
  'DELETE FROM snapshot; DELETE FROM claims; DELETE FROM demand',
  'DROP TABLE lapses',
];

test.each([
  ...DAMAGE.map((sql) => [1, sql]),
  ...[...DAMAGE, ...DAMAGE_2].map((sql) => [2, sql]),
  ...DAMAGE_4.map((sql) => [4, sql]),
])('a file of format %i is refused untouched after %s', (format, sql) => {
  const folder = folderOf(format, sql);
  const before = readFileSync(join(folder, 'state.db'));
  expect(() => open(folder)).toThrow(/is damaged .its records cannot be read/);
  expect(readFileSync(join(folder, 'state.db')).equals(before)).toBe(true);
});

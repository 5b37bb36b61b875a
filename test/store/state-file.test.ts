import {
  copyFileSync,
  cpSync,
  readdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parsePrefix } from '../../src/address/text.js';
import { loadSqlite, pragma, runSql } from '../../src/store/sqlite/connection.js';
import { detachFromLog } from '../../src/store/sqlite/file-format.js';
import { mascStorage } from '../../src/store/sqlite/masc-storage.js';
import { FORMAT_VERSION } from '../../src/store/sqlite/schema.js';
import { openStateFile } from '../../src/store/sqlite/state-file.js';
import { tempFolder } from '../temp-folder.js';

const DOMAIN = 64512;
const claim = {
  ...parsePrefix('239.192.4.0/24'),
  type: 0,
  role: 1,
  deprecated: true,
  timestamp: 0xffffffff,
  lifetime: 2_592_000,
  holdtime: 172_800,
  domain: DOMAIN,
  node: 0xc0000201,
  parent: 0,
};
const snapshot = {
  claims: [
    claim,
    {
      ...claim,
      ...parsePrefix('ff18::/96'),
      type: 3,
      deprecated: false,
      node: 2n ** 128n - 1n,
    },
    { ...claim, deprecated: true },
  ],
  demand: [{ addresses: 2 ** 100, within: parsePrefix('ff18::/16'), purpose: 'children' }],
  dropped: [{ prefix: parsePrefix('239.192.8.0/24'), purpose: 'local' }],
  kept: [{ address: 0xefc00400, length: 24, domain: 64513 }],
  leaf: true,
  clock: { time: 1_800_000_000.5, standing: 3, unproven: { leaseMove: 86_400.5, remaining: 60 } },
  rival: 1,
  confirmed: [{ ...claim, type: 3, domain: 64513, parent: DOMAIN }],
  relearntAt: 1_799_999_000.25,
};

function open(folder) {
  const state = openStateFile(folder, DOMAIN);
  onTestFinished(state.close);
  return { ...state, ...mascStorage(state.database) };
}

function savedFolder() {
  const folder = tempFolder();
  const state = open(folder);
  state.save(snapshot);
  state.close();
  return folder;
}

test('a first start has no snapshot, and syncs every commit', () => {
  const state = open(tempFolder());
  expect(state.load()).toBeUndefined();
  expect(pragma(state.database, 'synchronous')).toBe(2);
  expect(pragma(state.database, 'journal_mode')).toBe('wal');
});

test('closing leaves everything in the file, with no log', () => {
  expect(readdirSync(savedFolder()).toSorted()).toEqual(['lock', 'state.db']);
});

test('a snapshot comes back exactly, and the next replaces it whole', () => {
  const state = open(savedFolder());
  expect(state.load()).toStrictEqual(snapshot);
  const empty = { claims: [], demand: [], dropped: [], kept: [], leaf: false };
  state.save(empty);
  expect(state.load()).toEqual(empty);
});

test('when the disk fills, the snapshot before still stands', () => {
  const state = open(savedFolder());
  state.database.exec('PRAGMA state.max_page_count = 1');
  expect(() => state.save({ ...snapshot, claims: Array(1000).fill(claim) })).toThrow(/full/);
  expect(state.load()).toEqual(snapshot);
});

const heardOf = (count) => ({
  source: '192.0.2.2',
  parent: 2n ** 100n,
  isSetAside: false,
  // Every type with every role, even those that no peer may send.
  claims: Array.from({ length: count }, (_, index) => {
    const { parent: _parent, ...fields } = snapshot.claims[index % 5 === 0 ? 1 : 0];
    return { ...fields, type: index % 6, role: Math.floor(index / 6) % 4, domain: index };
  }),
});
const heardIn = (state) => [...state.loadHeard()].flatMap(({ claims }) => claims);

test("other domains' claims come back in order, from rows of bounded size, until they are replaced", () => {
  const state = open(tempFolder());
  const batches = [heardOf(3000), ...Array(100).fill(heardOf(2))];
  state.saveHeard(batches.slice(0, 50), false);
  state.saveHeard(batches.slice(50), false);
  expect(heardIn(state)).toEqual(batches.flatMap(({ claims }) => claims));
  expect(Math.max(...[...state.loadHeard()].map(({ claims }) => claims.length))).toBe(1024);
  state.saveHeard([heardOf(1)], true);
  expect([...state.loadHeard()]).toEqual([heardOf(1)]);
});

test("when the disk fills, other domains' claims stay as they were", () => {
  const state = open(tempFolder());
  state.saveHeard([heardOf(2)], false);
  state.database.exec('PRAGMA state.max_page_count = 1');
  for (const replaces of [false, true])
    expect(() => state.saveHeard([heardOf(1), heardOf(3000)], replaces)).toThrow(/full/);
  expect([...state.loadHeard()]).toEqual([heardOf(2)]);
});

test('a second user of the folder is refused until the first is gone', () => {
  const folder = savedFolder();
  const first = open(folder);
  expect(() => open(folder)).toThrow(/another mascd is using/);
  first.close();
  expect(open(folder).load()).toEqual(snapshot);
});

test('a log without its database is not replayed into a new one', () => {
  const [live, orphaned] = [tempFolder(), tempFolder()];
  open(live).save(snapshot);
  copyFileSync(join(live, 'state.db-wal'), join(orphaned, 'state.db-wal'));
  expect(() => open(orphaned)).toThrow(/state.db is missing, but its log/);
});

/** The folder as kill -9 would leave it, with the last commit in the log alone. */
function crashedFolder() {
  const live = savedFolder();
  open(live).save({ ...snapshot, leaf: false });
  return copyOf(live);
}

function copyOf(folder) {
  const copy = tempFolder();
  cpSync(folder, copy, { recursive: true });
  return copy;
}

const sql = (text) => (path) => runSql(path, text);
const edit = (change) => (path) => writeFileSync(path, change(readFileSync(path)));
const cutByOne = edit((bytes) => bytes.subarray(0, -1));

test.each([
  ['a file cut by a byte', cutByOne, /cut short/],
  ['a file cut at a page', (path) => truncateSync(path, 8192), /damaged/],
  ['an empty file', (path) => truncateSync(path, 0), /it is empty/],
  ['a backup', edit(detachFromLog), /is a backup, but .* restore into an empty folder/],
])('%s beside a log is refused, and both stay untouched', (_, spoil, message) => {
  const folder = crashedFolder();
  spoil(join(folder, 'state.db'));
  const contents = () => ['state.db', 'state.db-wal'].map((name) => readFileSync(join(folder, name), 'hex'));
  const before = contents();
  expect(() => open(folder)).toThrow(message);
  expect(contents()).toEqual(before);
});

test.each([
  ['cut by a byte', cutByOne],
  ['cut by a frame', edit((bytes) => bytes.subarray(0, -(24 + 4096)))],
  ['cut in its header', (path) => truncateSync(path, 20)],
  ['empty', (path) => truncateSync(path, 0)],
  ['missing', rmSync],
])('a log that is %s is refused untouched, until its index is removed', (_, spoil) => {
  const folder = crashedFolder();
  spoil(join(folder, 'state.db-wal'));
  const contents = () => readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'hex')]);
  const before = contents();
  expect(() => open(folder)).toThrow(/state.db-wal is missing or cut short/);
  expect(contents()).toEqual(before);
  rmSync(join(folder, 'state.db-shm'));
  expect(open(folder).load()).toEqual(snapshot);
});

test('after a power cut the index may be of any age, or torn, and the log may end in half a commit', () => {
  const live = savedFolder();
  const state = open(live);
  const indexes = [Buffer.alloc(0), Buffer.alloc(32768), Buffer.alloc(32768, 'noise')];
  for (const count of [1, 300, 2, 3]) {
    state.save({ ...snapshot, claims: Array(count).fill(claim) });
    indexes.push(readFileSync(join(live, 'state.db-shm')));
    // The next commit starts the log again from its front.
    if (count === 300) state.database.exec('PRAGMA wal_checkpoint');
  }
  for (const index of indexes) {
    const folder = copyOf(live);
    writeFileSync(join(folder, 'state.db-shm'), index);
    edit((bytes) => Buffer.concat([bytes, bytes.subarray(32, 2000)]))(join(folder, 'state.db-wal'));
    expect(open(folder).load().claims).toHaveLength(3);
  }
});

test("the index of another, longer log is not taken for this one's", () => {
  const [other, folder] = [savedFolder(), crashedFolder()];
  open(other).save({ ...snapshot, claims: Array(300).fill(claim) });
  copyFileSync(join(other, 'state.db-shm'), join(folder, 'state.db-shm'));
  expect(open(folder).load().leaf).toBe(false);
});

test('an index that is left over does not stop a fresh start', () => {
  const folder = crashedFolder();
  for (const name of ['state.db', 'state.db-wal']) rmSync(join(folder, name));
  expect(open(folder).load()).toBeUndefined();
  expect(open(copyOf(folder)).load()).toBeUndefined();
});

test('half a page that a full disk left is made whole from the log', () => {
  const [live, crashed] = [savedFolder(), tempFolder()];
  open(live).save({ ...snapshot, claims: Array(1000).fill(claim) });
  for (const name of ['state.db', 'state.db-wal']) copyFileSync(join(live, name), join(crashed, name));
  edit((bytes) => Buffer.concat([bytes, Buffer.alloc(1024)]))(join(crashed, 'state.db'));
  expect(open(crashed).load().claims).toHaveLength(1000);
});

test("nothing is added beside another program's database", () => {
  const folder = tempFolder();
  sql('PRAGMA journal_mode = WAL; CREATE TABLE notes (text)')(join(folder, 'state.db'));
  expect(() => open(folder)).toThrow(/not a mascd state file/);
  expect(readdirSync(folder).toSorted()).toEqual(['lock', 'state.db']);
});

/** Leaves the connection open, with the change in the log. */
function writeUnknownSql(path, format) {
  const database = new (loadSqlite().DatabaseSync)(path, { defensive: false });
  database.exec(`PRAGMA user_version = ${format}; PRAGMA writable_schema = ON;
    UPDATE sqlite_schema SET sql = sql || ', FUTURISTIC' WHERE name = 'leases'`);
  return database;
}

test('a newer format with unknown SQL is refused untouched when only the log has its number', () => {
  const [live, folder] = [savedFolder(), tempFolder()];
  const newer = writeUnknownSql(join(live, 'state.db'), 99);
  cpSync(live, folder, { recursive: true });
  newer.close();
  const contents = () => ['state.db', 'state.db-wal'].map((name) => readFileSync(join(folder, name), 'hex'));
  const before = contents();
  expect(readFileSync(join(folder, 'state.db')).readUInt32BE(60)).toBe(FORMAT_VERSION);
  expect(() => open(folder)).toThrow(/has format 99.*run a newer mascd/);
  expect(contents()).toEqual(before);
});

test.each([
  ['a newer format', sql('PRAGMA user_version = 99'), /has format 99.*run a newer mascd/],
  ['a newer format with unknown SQL', (path) => writeUnknownSql(path, 99).close(), /has format 99/],
  [
    'a newer format in a newer encoding',
    edit((bytes) => bytes.fill(9, 47, 48).fill(99, 63, 64)),
    /has format 99/,
  ],
  [
    'our format with unknown SQL',
    (path) => writeUnknownSql(path, FORMAT_VERSION).close(),
    /damaged .malformed database schema/,
  ],
  ["another program's database", sql('PRAGMA application_id = 0'), /not a mascd state file/],
  ["another domain's state", sql("UPDATE owner SET domain = '7'"), /belongs to domain 7, not 64512/],
  ['text', (path) => writeFileSync(path, 'notes\n'.repeat(100)), /not a mascd state file/],
  ['an empty file', (path) => truncateSync(path, 0), /damaged/],
  ['a file cut at a page', (path) => truncateSync(path, 8192), /damaged/],
  ['a file cut by a byte', cutByOne, /damaged/],
  ['a file cut in its header', (path) => truncateSync(path, 10), /cut short/],
  ['a zeroed inner page', edit((bytes) => bytes.fill(0, 3 * 4096, 4 * 4096)), /damaged/],
  ['an inner page of noise', edit((bytes) => bytes.fill('noise', 3 * 4096 + 8, 4 * 4096)), /damaged/],
  ['a claim that is nonsense', sql("UPDATE claims SET prefix = '239.x'"), /records cannot be read/],
  ['a file without an owner', sql('DELETE FROM owner'), /records cannot be read/],
])('%s is refused untouched', (_, spoil, message) => {
  const folder = savedFolder();
  const path = join(folder, 'state.db');
  spoil(path);
  const before = readFileSync(path);
  expect(() => open(folder)).toThrow(message);
  expect(readFileSync(path).equals(before)).toBe(true);
});

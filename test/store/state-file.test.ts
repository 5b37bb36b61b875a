import { copyFileSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { parsePrefix } from '../../src/address/text.js';
import { mascStorage } from '../../src/store/masc-storage.js';
import { openStateFile } from '../../src/store/state-file.js';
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
  expect(state.database.pragma('synchronous', { simple: true })).toBe(2);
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
  state.database.pragma('max_page_count = 1');
  expect(() => state.save({ ...snapshot, claims: Array(1000).fill(claim) })).toThrow(/full/);
  expect(state.load()).toEqual(snapshot);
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

const sql = (text) => (path) => new Sqlite(path).exec(text).close();

test.each([
  ['a newer format', sql('PRAGMA user_version = 99'), /has format 99.*run a newer mascd/],
  ["another program's database", sql('PRAGMA application_id = 0'), /not a mascd state file/],
  ["another domain's state", sql("UPDATE owner SET domain = '7'"), /belongs to domain 7, not 64512/],
  ['text', (path) => writeFileSync(path, 'notes\n'.repeat(100)), /not a mascd state file/],
  ['an empty file', (path) => truncateSync(path, 0), /damaged/],
  ['a file cut at a page', (path) => truncateSync(path, 8192), /damaged/],
  ['a file cut by a byte', (path) => truncateSync(path, statSync(path).size - 1), /damaged/],
])('%s is refused untouched', (_, spoil, message) => {
  const folder = savedFolder();
  const path = join(folder, 'state.db');
  spoil(path);
  const before = readFileSync(path);
  expect(() => open(folder)).toThrow(message);
  expect(readFileSync(path).equals(before)).toBe(true);
});

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { holdLastCommit } from '../../src/store/sqlite/backup.js';
import { openDatabase } from '../../src/store/sqlite/connection.js';
import { imageOf } from '../../src/store/sqlite/file-format.js';
import { sqliteLeases } from '../../src/store/sqlite/leases.js';
import { openStateFile } from '../../src/store/sqlite/state-file.js';
import { tempFolder } from '../temp-folder.js';
import { DOMAIN, end, grant, lease, read, write } from './leases.js';

const leasesFrom = (first) => Array.from({ length: 500 }, (_, n) => lease(first + n));

function open(folder) {
  const state = openStateFile(folder, DOMAIN);
  onTestFinished(state.close);
  return { state, store: sqliteLeases(state.database) };
}

test.each([
  ['in the log alone', () => {}],
  ['in the file too', (database) => database.exec('PRAGMA wal_checkpoint')],
  ['in the file alone', (database) => database.exec('PRAGMA wal_checkpoint(TRUNCATE)')],
])('a backup is of one commit, which is %s, whatever is written meanwhile', async (_, settle) => {
  const { state, store } = open(tempFolder());
  const leases = leasesFrom(0);
  await write(store, ...leases.map(grant));
  settle(state.database);
  const reader = openDatabase(state.path, { readOnly: true });
  onTestFinished(() => reader.close());
  const commit = holdLastCommit(reader, state);
  for (const writes of [leases.map(end), leasesFrom(1000).map(grant), leasesFrom(2000).map(grant)]) {
    await write(store, ...writes);
    state.database.exec('PRAGMA wal_checkpoint');
  }

  const restored = tempFolder();
  writeFileSync(join(restored, 'state.db'), imageOf(commit));
  expect((await read(open(restored).store)).leases).toEqual(leases);
});

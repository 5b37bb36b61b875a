import { FREED_MEMORY, type LeaseStore, type News } from '../../leases/store.js';
import { EARLIEST } from '../../masc/checked-clock.js';
import type { Seconds } from '../../time/clock.js';
import { type LeaseRow, leaseOf, NO_NEWS, storedAddress } from '../lease-row.js';
import { column, type Database, inTransaction, wholeText } from './connection.js';
import { prepareSave } from './save.js';

/** The leases of one server, in its state file. */
export function sqliteLeases(database: Database, freedMemory = FREED_MEMORY): LeaseStore {
  const save = prepareSave(database, freedMemory);
  let isLoaded = false;

  return {
    isShared: false,
    async transact(_writes, decide) {
      const writes = await decide(isLoaded ? NO_NEWS : load(database));
      if (writes.length > 0) inTransaction(database, () => save(writes));
      isLoaded = true;
    },
    // The state file has other users, and is closed by its opener.
    async close() {},
  };
}

export function hasLeases(database: Database, now: Seconds): boolean {
  return (
    database
      .prepare('SELECT 1 FROM leases WHERE keep IS NOT NULL OR held_until > ? OR held_until < ?')
      .get(now, EARLIEST) !== undefined
  );
}

function load(database: Database): News {
  const rows = database.prepare(
    `SELECT id, ${wholeText.select('name')}, client, addresses, start, expires, held_until, keep, shared
     FROM leases ORDER BY serial`,
  );
  rows.setReturnArrays(true);
  return {
    complete: true,
    leases: Array.from(rows.iterate(), (row: LeaseRow) => {
      row[1] = wholeText.read(row[1]);
      return leaseOf(row);
    }),
    ended: [],
    freed: column<string>(database, 'SELECT address FROM freed ORDER BY turn').map(storedAddress),
  };
}

import { formatAddress } from '../../address/text.js';
import type { Lease } from '../../leases/lease.js';
import { FREED_MEMORY, type LeaseStore, type News, type Write } from '../../leases/store.js';
import type { Seconds } from '../../time/clock.js';
import { type LeaseRow, leaseOf, NO_NEWS, storedAddress, termsOf } from '../lease-row.js';
import { column, type Database, inTransaction, wholeText } from './connection.js';

/**
 * The leases of one server, in its state file. IDs are random, so an index on them would dirty a page for
 * each lease. Rows are appended instead, and found again by their first address.
 */
export function sqliteLeases(database: Database, freedMemory = FREED_MEMORY): LeaseStore {
  const THE_LEASE = 'serial = (SELECT serial FROM leased WHERE address = ?) AND id = ?';
  const addLease = database.prepare(
    `INSERT INTO leases VALUES (NULL, ?, ${wholeText.placeholder}, ?, ?, ?, ?, ?, ?, ?)`,
  );
  const renewLease = database.prepare(
    `UPDATE leases SET start = ?, expires = ?, held_until = ?, keep = ?, shared = ? WHERE ${THE_LEASE}`,
  );
  const dropLease = database.prepare(`DELETE FROM leases WHERE ${THE_LEASE}`);
  const addLeased = database.prepare('INSERT INTO leased VALUES (?, ?)');
  const dropLeased = database.prepare('DELETE FROM leased WHERE address = ?');
  const addFreed = database.prepare('INSERT INTO freed (address) VALUES (?)');
  const dropFreed = database.prepare('DELETE FROM freed WHERE address = ?');
  const forgetFreed = database.prepare('DELETE FROM freed WHERE turn <= (SELECT max(turn) FROM freed) - ?');
  let isLoaded = false;

  // Where the outcome is not read, `get` runs a statement faster than `run`, which builds an object for it.
  function grant(lease: Lease): void {
    const addresses = lease.addresses.map(formatAddress);
    const { id, name, client = null } = lease;
    const { lastInsertRowid } = addLease.run(
      id,
      wholeText.bind(name),
      client,
      addresses.join(' '),
      ...termsOf(lease),
    );
    for (const address of addresses) {
      addLeased.get(address, lastInsertRowid);
      dropFreed.get(address);
    }
  }

  function change(before: Lease, after: Lease | undefined): void {
    const addresses = before.addresses.map(formatAddress);
    const key = [addresses[0], before.id];
    const { changes } = after ? renewLease.run(...termsOf(after), ...key) : dropLease.run(...key);
    if (changes !== 1) throw new Error(`lease ${before.id} is not in the state file`);
    if (after) return;
    for (const address of addresses) {
      dropLeased.get(address);
      addFreed.get(address);
    }
  }

  function save(writes: readonly Write[]): void {
    for (const write of writes) {
      if (write.before) change(write.before, write.after);
      else grant(write.after);
    }
    forgetFreed.get(freedMemory);
  }

  return {
    isShared: false,
    async transact(_writes, decide) {
      const writes = decide(isLoaded ? NO_NEWS : load(database));
      if (writes.length > 0) inTransaction(database, () => save(writes));
      isLoaded = true;
    },
    // The state file has other users, and is closed by its opener.
    async close() {},
  };
}

export function hasLeases(database: Database, now: Seconds): boolean {
  return (
    database.prepare('SELECT 1 FROM leases WHERE keep IS NOT NULL OR held_until > ?').get(now) !== undefined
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

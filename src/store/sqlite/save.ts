import { formatAddress } from '../../address/text.js';
import type { Lease } from '../../leases/lease.js';
import type { Write } from '../../leases/store.js';
import { termsOf } from '../lease-row.js';
import { type Database, wholeText } from './connection.js';

/**
 * The way to make a batch of writes, inside a transaction. IDs are random, so an index on them would dirty a page
 * for each lease. Rows are appended instead, and found again by their first address.
 */
export function prepareSave(database: Database, freedMemory: number): (writes: readonly Write[]) => void {
  const THE_LEASE = 'serial = (SELECT serial FROM leased WHERE address = ?) AND id = ?';
  const addLease = database.prepare(
    `INSERT INTO leases VALUES (?, ?, ${wholeText.placeholder}, ?, ?, ?, ?, ?, ?, ?)`,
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

  const survey = database.prepare(
    'SELECT (SELECT coalesce(max(serial), 0) FROM leases), EXISTS (SELECT 1 FROM freed)',
  );
  survey.setReturnArrays(true);
  // Each call into the binding is dear, so these spare some. Each batch reads them anew, as the last may have failed.
  let lastSerial = 0;
  let hasFreed = 0;

  // Where the outcome is not read, `get` runs a statement faster than `run`, which builds an object for it.
  function grant(lease: Lease): void {
    const addresses = lease.addresses.map(formatAddress);
    const { id, name, client = null } = lease;
    addLease.get(++lastSerial, id, wholeText.bind(name), client, addresses.join(' '), ...termsOf(lease));
    for (const address of addresses) {
      addLeased.get(address, lastSerial);
      if (hasFreed) dropFreed.get(address);
    }
  }

  function change(before: Lease, after: Lease | undefined): void {
    const addresses = before.addresses.map(formatAddress);
    const key = [addresses[0], before.id];
    const { changes } = after ? renewLease.run(...termsOf(after), ...key) : dropLease.run(...key);
    if (changes !== 1) throw new Error(`lease ${before.id} is not in the state file`);
    if (after) return;
    hasFreed = 1;
    for (const address of addresses) {
      dropLeased.get(address);
      addFreed.get(address);
    }
  }

  return (writes) => {
    [lastSerial, hasFreed] = survey.get();
    for (const write of writes) {
      if (write.before) change(write.before, write.after);
      else grant(write.after);
    }
    if (hasFreed) forgetFreed.get(freedMemory);
  };
}

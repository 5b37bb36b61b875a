// Reads and writes a state file's leases, freed addresses and history in bulk. These functions block, so they are only
// for startup and for a daemon that is stopped.
import type { Address } from '../../address/address.js';
import { formatAddress } from '../../address/text.js';
import type { Entry } from '../../leases/history.js';
import type { Lease } from '../../leases/lease.js';
import { addressesText, type LeaseRow, leaseOf, storedAddress } from '../lease-row.js';
import { type Database, inTransaction, rowsOf, wholeText } from './connection.js';
import {
  ENTRY_COLUMNS,
  type EntryRow,
  entryOf,
  HISTORY_TABLES,
  historyTableOf,
  MADCAP_CLIENT,
  SOURCES,
} from './history.js';
import { ADD_LEASE, leaseValues } from './save.js';
import { readSettled } from './staging.js';

export interface StoreContents {
  readonly leases: readonly Lease[];
  /** `freed` has the addresses of ended leases, longest free first. */
  readonly freed: readonly Address[];
  /** `history` is oldest first, and includes the grants of the leases that still run. */
  readonly history: readonly Entry[];
}

export function readLeases(database: Database): Lease[] {
  // Whole numbers are cast to INTEGER, because SQLite is slow to print a REAL as JSON.
  const times = ['start', 'expires', 'held_until', 'keep'].map(
    (time) => `iif(${time} = CAST(${time} AS INTEGER), CAST(${time} AS INTEGER), ${time})`,
  );
  const columns = `id, name, client, addresses, ${times.join()}, shared, details`;
  return Array.from(rowsOf<LeaseRow>(database, columns, 'leases', 'serial'), leaseOf);
}

export function readFreed(database: Database): Address[] {
  return Array.from(rowsOf<[string]>(database, 'address', 'freed', 'turn'), ([text]) => storedAddress(text));
}

function readEntries(database: Database): Entry[] {
  return SOURCES.flatMap((source) =>
    Array.from(
      rowsOf<[number, ...EntryRow]>(database, `turn, ${ENTRY_COLUMNS}`, source, 'turn'),
      ([turn, ...row]) => ({
        turn,
        entry: entryOf(row),
      }),
    ),
  )
    .sort((a, b) => a.turn - b.turn)
    .map(({ entry }) => entry);
}

export function readContents(database: Database): StoreContents {
  return readSettled(database, () => ({
    leases: readLeases(database),
    freed: readFreed(database),
    history: readEntries(database),
  }));
}

/**
 * Replaces all leases, freed addresses and history in the file, in one transaction. Empty lists clear the file of them.
 */
export function replaceContents(database: Database, { leases, freed, history }: StoreContents): void {
  const TEXT = wholeText.placeholder;
  const { bind } = wholeText;
  const addEntry = new Map(
    HISTORY_TABLES.map((table) => [
      table,
      database.prepare(`INSERT INTO ${table} VALUES (?, ?, ?, ?, ${TEXT}, ?, ${TEXT}, ${TEXT}, ?, ?)`),
    ]),
  );
  const addLease = database.prepare(ADD_LEASE);
  const addLeased = database.prepare('INSERT INTO leased VALUES (?, ?)');
  const addFreed = database.prepare('INSERT INTO freed (address) VALUES (?)');
  inTransaction(database, () => {
    for (const table of [
      'leases',
      'leased',
      'freed',
      ...HISTORY_TABLES,
      'unfinished',
      'undo_leases',
      'undo_freed',
    ])
      database.exec(`DELETE FROM ${table}`);
    let turn = 0;
    // `running` tracks each ID's current lease, because an ID may be used again for another lease after the first has
    // ended.
    const running = new Map<string, { serial: number; isMadcap: boolean }>();
    for (const { time, action, by, id, name, formerName, addresses, details = null } of history) {
      turn++;
      const known = action === 'granted' ? undefined : running.get(id);
      const lease = known ?? { serial: turn, isMadcap: by.startsWith(MADCAP_CLIENT) };
      if (action === 'released' || action === 'expired') running.delete(id);
      else running.set(id, lease);
      addEntry
        .get(historyTableOf(by, lease.isMadcap))
        ?.get(
          turn,
          lease.serial,
          time,
          action,
          bind(by),
          id,
          bind(name),
          bind(formerName),
          addressesText(addresses),
          details,
        );
    }
    for (const lease of leases) {
      const known = running.get(lease.id);
      const serial = known?.serial ?? ++turn;
      const by = lease.client === undefined ? 'unknown' : MADCAP_CLIENT + lease.client;
      addLease.get(
        ...leaseValues(serial, lease, known ? undefined : { time: lease.start, action: 'granted', by }),
      );
      for (const address of lease.addresses) addLeased.get(formatAddress(address), serial);
    }
    for (const address of freed) addFreed.get(formatAddress(address));
  });
}

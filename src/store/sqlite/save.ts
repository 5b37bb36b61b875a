import type { Address } from '../../address/address.js';
import { formatAddress } from '../../address/text.js';
import type { Audit } from '../../leases/history.js';
import type { Lease } from '../../leases/lease.js';
import type { Write } from '../../leases/store.js';
import { addressesText, termsOf } from '../lease-row.js';
import { type Database, wholeText } from './connection.js';
import { type HistoryTable, historyTableOf, LAST_TURN, MADCAP_CLIENT, OWN_ENTRY } from './history.js';

const TEXT = wholeText.placeholder;
const TERMS = 'start = ?, expires = ?, held_until = ?, keep = ?, shared = ?';

/**
 * A plain lease is what a MADCAP client usually gets: one address, and no name or details. Each parameter and each call
 * into the binding is slow, so plain leases are inserted with few parameters, and 16 at a time.
 */
const PLAIN = { row: '(?, ?, NULL, ?, ?, ?, ?, ?, NULL, 0, NULL, ?, NULL, 0)', values: 8, atOnce: 16 };

// Any failure rolls back the whole transaction, so OR FAIL is safe. It saves SQLite from journalling each statement
// separately.
export const ADD_LEASE = `INSERT OR FAIL INTO leases VALUES (?, ?, ${TEXT}, ?, ?, ?, ?, ?, ?, ?, ?, ?, ${TEXT}, ?)`;

/**
 * Returns the parameters of ADD_LEASE. With `grant`, which says when and by whom the lease was granted, the row also
 * serves as the lease's `granted` entry in the history.
 */
export function leaseValues(serial: number, lease: Lease, grant: Audit | undefined): unknown[] {
  const {
    id,
    name,
    client = null,
    addresses,
    start,
    expires,
    heldUntil,
    keep = null,
    shared,
    details = null,
  } = lease;
  // biome-ignore format: one line for the lease, and one for its grant
  return [
    serial, id, wholeText.bind(name), client, addressesText(addresses), start, expires, heldUntil, keep, Number(shared), details,
    grant?.time ?? null, wholeText.bind(grant?.by), grant ? 0 : 1,
  ];
}

/**
 * Returns a function that saves a batch of writes inside the caller's transaction. Lease IDs are random, so an index on
 * them would dirty a page for each lease. Rows are appended instead, and found again by their first address. With
 * `isStaged`, the function also keeps what staging.ts needs to undo the writes.
 */
export function prepareSave(database: Database, isStaged = false): (writes: readonly Write[]) => void {
  const prepare = (sql: string): ReturnType<Database['prepare']> => {
    const statement = database.prepare(sql);
    statement.setReturnArrays(true);
    return statement;
  };
  const ifStaged = (sql: string): ReturnType<typeof prepare> | undefined =>
    isStaged ? prepare(sql) : undefined;
  const THE_LEASE = 'serial = (SELECT serial FROM leased WHERE address = ?) AND id = ?';
  const NEW_SINGLES = "FROM leases WHERE serial >= ? AND NOT instr(addresses, ' ')";

  const addLease = prepare(ADD_LEASE);
  const addPlain = prepare(`INSERT OR FAIL INTO leases VALUES ${PLAIN.row}`);
  const addManyPlain = prepare(
    `INSERT OR FAIL INTO leases VALUES ${Array(PLAIN.atOnce).fill(PLAIN.row).join()}`,
  );
  const findLease = prepare(`SELECT serial, noted FROM leases WHERE ${THE_LEASE}`);
  const renewLease = prepare(
    `UPDATE leases SET granted_at = coalesce(granted_at, start), ${TERMS} WHERE ${THE_LEASE}`,
  );
  const editLease = prepare(
    `UPDATE leases SET name = ${TEXT}, addresses = ?, details = ?, ${TERMS}, noted = 1 WHERE serial = ?`,
  );
  const dropLease = prepare('DELETE FROM leases WHERE serial = ?');
  const addLeased = prepare('INSERT INTO leased VALUES (?, ?)');
  const addAllLeased = prepare(`INSERT OR FAIL INTO leased SELECT addresses, serial ${NEW_SINGLES}`);
  const dropLeased = prepare('DELETE FROM leased WHERE address = ?');
  const addFreed = prepare('INSERT INTO freed (address) VALUES (?)');
  const dropFreed = prepare('DELETE FROM freed WHERE address = ?');
  const dropAllFreed = prepare(`DELETE FROM freed WHERE address IN (SELECT addresses ${NEW_SINGLES})`);
  const survey = prepare(`SELECT ${LAST_TURN}, EXISTS (SELECT 1 FROM freed)`);
  const prepareEntries = (table: HistoryTable): Record<'grant' | 'audit', ReturnType<typeof prepare>> => ({
    grant: prepare(`INSERT OR FAIL INTO ${table} SELECT ${OWN_ENTRY} FROM leases WHERE serial = ?`),
    audit: prepare(
      `INSERT OR FAIL INTO ${table} SELECT ?, serial, ?, ?, ${TEXT}, id, name, ${TEXT}, addresses, details FROM leases WHERE serial = ?`,
    ),
  });
  const notes = { history: prepareEntries('history'), madcap_history: prepareEntries('madcap_history') };

  // These statements keep the old rows, so that an unfinished import can be undone. A `granted` entry that is copied
  // into the history stays there after an undo, so the kept row is marked as copied (`noted`) too.
  const keepLease = ifStaged(
    `INSERT OR FAIL INTO undo_leases SELECT * FROM leases WHERE ${THE_LEASE} AND serial < (SELECT first_turn FROM unfinished)
     ON CONFLICT DO NOTHING`,
  );
  const keepNoted = ifStaged('UPDATE undo_leases SET noted = 1 WHERE serial = ?');
  const keepFreed = ifStaged(
    'INSERT OR IGNORE INTO undo_freed VALUES (?1, (SELECT turn FROM freed WHERE address = ?1))',
  );
  const keepAllFreed = ifStaged(
    `INSERT OR IGNORE INTO undo_freed SELECT address, turn FROM freed WHERE address IN (SELECT addresses ${NEW_SINGLES})`,
  );

  // `turn` is the last number given to a grant or history entry, and `hasFreed` says whether the table `freed` may have
  // rows. They save slow calls into SQLite. Each batch reads them anew, because the batch before may have been rolled
  // back.
  let turn = 0;
  let hasFreed = 0;
  /**
   * The single-address leases from this serial on have no row in `leased` yet. `listSingles` adds them in one
   * statement.
   */
  let unlisted: number | undefined;
  /** `plain` collects the parameters of plain leases that have not been inserted into `leases` yet. */
  let plain: unknown[] = [];

  // Where the outcome is not read, `get` runs a statement faster than `run`, which builds an object for it.
  function take(addresses: readonly Address[], serial: number): void {
    for (const address of addresses.map(formatAddress)) {
      addLeased.get(address, serial);
      if (!hasFreed) continue;
      keepFreed?.get(address);
      dropFreed.get(address);
    }
  }

  function listSingles(): void {
    if (unlisted === undefined) return;
    while (plain.length > 0) addPlain.get(...plain.splice(0, PLAIN.values));
    addAllLeased.get(unlisted);
    if (hasFreed) {
      keepAllFreed?.get(unlisted);
      dropAllFreed.get(unlisted);
    }
    unlisted = undefined;
  }

  function grant(lease: Lease, audit: Audit | undefined): void {
    const { id, client, addresses, start, expires, heldUntil } = lease;
    turn++;
    if (audit && isPlain(lease, audit)) {
      plain.push(turn, id, client, addressesText(addresses), start, expires, heldUntil, audit.time);
      if (plain.length === PLAIN.values * PLAIN.atOnce) addManyPlain.get(...plain.splice(0));
    } else addLease.get(...leaseValues(turn, lease, audit));
    if (addresses.length === 1) unlisted ??= turn;
    else take(addresses, turn);
  }

  function change(before: Lease, after: Lease | undefined, audit: Audit | undefined): void {
    listSingles();
    const key = [formatAddress(before.addresses[0] as Address), before.id];
    keepLease?.get(...key);
    if (after && !audit) {
      if (renewLease.run(...termsOf(after), ...key).changes !== 1) throw missing(before);
      return;
    }
    const [serial, isNoted] = findLease.get(...key) ?? [];
    if (serial === undefined) throw missing(before);
    const note = notes[historyTableOf(audit?.by ?? '', before.client !== undefined)];
    if (!isNoted) {
      note.grant.get(serial);
      keepNoted?.get(serial);
    }
    if (after) {
      const { name, addresses, details = null } = after;
      editLease.get(wholeText.bind(name), addressesText(addresses), details, ...termsOf(after), serial);
      take(addresses.slice(before.addresses.length), serial);
    }
    if (audit) {
      const formerName = audit.action === 'renamed' ? before.name : undefined;
      note.audit.get(
        ++turn,
        audit.time,
        audit.action,
        wholeText.bind(audit.by),
        wholeText.bind(formerName),
        serial,
      );
    }
    if (!after) end(before, serial);
  }

  function end({ addresses }: Lease, serial: number): void {
    dropLease.get(serial);
    hasFreed = 1;
    for (const address of addresses.map(formatAddress)) {
      dropLeased.get(address);
      keepFreed?.get(address);
      addFreed.get(address);
    }
  }

  return (writes) => {
    [turn, hasFreed] = survey.get();
    unlisted = undefined;
    plain = [];
    for (const write of writes) {
      if (write.before) change(write.before, write.after, write.audit);
      else grant(write.after, write.audit);
    }
    listSingles();
  };
}

function isPlain({ name, client, addresses, keep, shared, details }: Lease, { by }: Audit): boolean {
  return (
    addresses.length === 1 &&
    !shared &&
    (name ?? keep ?? details) === undefined &&
    client !== undefined &&
    by === MADCAP_CLIENT + client
  );
}

function missing({ id }: Lease): Error {
  return new Error(`lease ${id} is not in the state file`);
}

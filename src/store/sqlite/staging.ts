// Saves a large import in stages. One transaction would hold the file's only write lock for seconds, and MASC must be
// able to save meanwhile. So the import is written in many transactions, and the rows that it replaces are kept in
// `undo_leases` and `undo_freed`. It takes effect with the commit that empties the table `unfinished`. Until then
// readers leave it out, and after a failure, a crash or a restore it is undone.

import { statfsSync } from 'node:fs';
import { setImmediate as pause } from 'node:timers/promises';
import type { Lease } from '../../leases/lease.js';
import { LeaseError } from '../../leases/lease.js';
import { ENTRY_BYTES, type Write } from '../../leases/store.js';
import { monotonic } from '../../system/clock.js';
import type { Seconds } from '../../time/clock.js';
import { runSlice } from '../../time/slices.js';
import { column, type Database, inTransaction, pragma } from './connection.js';
import { HISTORY_TABLES, LAST_TURN } from './history.js';
import { prepareSave } from './save.js';

const SLICE: Seconds = 0.015;
/** One step undoes this many rows, or saves writes that touch about as many. A transaction can end after any step. */
const STEP = 100;
/**
 * An upper estimate of the disk space that one unit of `weightOf` takes in the tables, their indexes and the history.
 */
const BYTES_PER_WEIGHT = 200;
const LOG_BYTES = 8 * 2 ** 20;

/** Returns the weight of a write, which is roughly the number of rows that it touches. */
export function weightOf({ before, after }: Write): number {
  const { addresses, name = '', details = '' } = (after ?? before) as Lease;
  return (before ? 3 : 1) * (1 + (name.length + details.length) / ENTRY_BYTES) + addresses.length;
}

/** Saves all of `writes` or none of them, in short transactions between which other work goes on. */
export async function saveInSlices(
  database: Database,
  writes: readonly Write[],
  weight: number,
): Promise<void> {
  checkRoom(database, weight * BYTES_PER_WEIGHT + LOG_BYTES);
  try {
    await inSlices(database, stage(database, writes));
  } catch (error) {
    // On a full disk the undo fails too. It is then tried again before the next write.
    await undoUnfinished(database).catch(() => {});
    throw error;
  }
}

export async function undoUnfinished(database: Database): Promise<void> {
  await inSlices(database, undo(database));
}

/** Runs `read` on the file as it is without an unfinished import. It writes nothing, so it works on a full disk. */
export function readSettled<T>(database: Database, read: () => T): T {
  database.exec('PRAGMA cache_spill = OFF; BEGIN');
  try {
    for (const _ of undo(database));
    return read();
  } finally {
    if (database.isTransaction) database.exec('ROLLBACK');
    database.exec('PRAGMA cache_spill = ON');
  }
}

/** Refuses an import that the disk cannot hold, before half of it uses up the room that MASC and other leases need. */
function checkRoom(database: Database, needed: number): void {
  const { bavail, bsize } = statfsSync(database.location('state') as string);
  const room =
    bavail * bsize + pragma<number>(database, 'freelist_count') * pragma<number>(database, 'page_size');
  const inMiB = (bytes: number): string => `${Math.ceil(bytes / 2 ** 20)} MiB`;
  if (room < needed)
    throw new LeaseError(
      'store',
      `the disk is too full: these changes need ${inMiB(needed)}, and ${inMiB(room)} is free`,
    );
}

async function inSlices(database: Database, steps: Iterator<void>): Promise<void> {
  const slice = (): boolean => runSlice(monotonic, SLICE, () => !steps.next().done);
  while (inTransaction(database, slice)) await pause();
}

function* stage(database: Database, writes: readonly Write[]): Generator<void> {
  const save = prepareSave(database, true);
  database.exec(`INSERT INTO unfinished VALUES (${LAST_TURN} + 1)`);
  for (let from = 0, to = 0; from < writes.length; from = to) {
    for (let weight = 0; weight < STEP && to < writes.length; ) weight += weightOf(writes[to++] as Write);
    save(writes.slice(from, to));
    yield;
  }
  database.exec('DELETE FROM unfinished; DELETE FROM undo_leases; DELETE FROM undo_freed');
}

/**
 * Undoes an unfinished import in steps. It is safe to interrupt after any step, and to run again from the beginning.
 */
function* undo(database: Database): Generator<void> {
  const [first] = column<number>(database, 'SELECT first_turn FROM unfinished');
  if (first === undefined) return;
  const ADDRESSES = `json_each('["' || replace(addresses, ' ', '","') || '"]')`;
  const dropLeases = (span: string): string =>
    `DELETE FROM leased WHERE address IN (SELECT value FROM leases, ${ADDRESSES} WHERE ${span});
     DELETE FROM leases WHERE ${span}`;
  /** Runs the SQL of `sqlFor` on successive ranges of rows of `table`, starting at the rowid `from`. */
  function* each(table: string, from: number, sqlFor: (span: string) => string): Generator<void> {
    const next = database.prepare(
      `SELECT max(rowid) AS last FROM (SELECT rowid FROM ${table} WHERE rowid >= ? ORDER BY rowid LIMIT ${STEP})`,
    );
    for (let at = from, { last } = next.get(at); last !== null; at = last + 1, { last } = next.get(at)) {
      database.exec(sqlFor(`BETWEEN ${at} AND ${last}`));
      yield;
    }
  }
  // Addresses and names may have passed to other leases, so all new rows are deleted before any old row is restored.
  yield* each('leases', first, (span) => dropLeases(`serial ${span}`));
  yield* each('undo_leases', 0, (span) =>
    dropLeases(`serial IN (SELECT serial FROM undo_leases WHERE serial ${span})`),
  );
  yield* each(
    'undo_leases',
    0,
    (span) =>
      `INSERT INTO leases SELECT * FROM undo_leases WHERE serial ${span};
       INSERT INTO leased SELECT value, serial FROM undo_leases, ${ADDRESSES} WHERE serial ${span};
       DELETE FROM undo_leases WHERE serial ${span}`,
  );
  yield* each(
    'undo_freed',
    0,
    (span) => `DELETE FROM freed WHERE address IN (SELECT address FROM undo_freed WHERE rowid ${span})`,
  );
  yield* each(
    'undo_freed',
    0,
    (span) =>
      `INSERT INTO freed SELECT turn, address FROM undo_freed WHERE rowid ${span} AND turn IS NOT NULL;
       DELETE FROM undo_freed WHERE rowid ${span}`,
  );
  for (const table of HISTORY_TABLES)
    yield* each(table, first, (span) => `DELETE FROM ${table} WHERE turn ${span}`);
  database.exec('DELETE FROM unfinished');
}

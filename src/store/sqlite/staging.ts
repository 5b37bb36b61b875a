// One transaction for a whole import would hold the file's only write lock for seconds, and MASC has to save meanwhile.
// So it is written in many, with what it replaces kept in `undo_leases` and `undo_freed`. It counts from the commit
// that empties `unfinished`. Until then readers leave it out, and after a failure, a crash or a restore it is undone.

import { statfsSync } from 'node:fs';
import { setImmediate as pause } from 'node:timers/promises';
import type { Lease } from '../../leases/lease.js';
import { LeaseError } from '../../leases/lease.js';
import { ENTRY_BYTES, type Write } from '../../leases/store.js';
import { monotonic } from '../../system/clock.js';
import type { Seconds } from '../../time/clock.js';
import { runSlice } from '../../time/slices.js';
import { column, type Database, inTransaction, pragma } from './connection.js';
import { BOOKS, LAST_TURN } from './history.js';
import { prepareSave } from './save.js';

const SLICE: Seconds = 0.015;
/** Rows, or their weight, between looks at the clock. */
const STEP = 100;
/** More than a unit of weight takes in the tables, their indexes and the history. */
const BYTES_PER_WEIGHT = 200;
const LOG_BYTES = 8 * 2 ** 20;

/** Roughly how many rows a write makes. */
export function weightOf({ before, after }: Write): number {
  const { addresses, name = '', details = '' } = (after ?? before) as Lease;
  return (before ? 3 : 1) * (1 + (name.length + details.length) / ENTRY_BYTES) + addresses.length;
}

/** All of `writes` or none, with other work going on meanwhile. */
export async function saveInSlices(
  database: Database,
  writes: readonly Write[],
  weight: number,
): Promise<void> {
  checkRoom(database, weight * BYTES_PER_WEIGHT + LOG_BYTES);
  try {
    await inSlices(database, stage(database, writes));
  } catch (error) {
    // A disk that is full refuses this too. It is tried again before the next write.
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

/** Half an import would take the last of the room, which MASC and other leases need. */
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

/** It can stop after any step, and start again from the top. */
function* undo(database: Database): Generator<void> {
  const [first] = column<number>(database, 'SELECT first_turn FROM unfinished');
  if (first === undefined) return;
  const ADDRESSES = `json_each('["' || replace(addresses, ' ', '","') || '"]')`;
  const dropLeases = (span: string): string =>
    `DELETE FROM leased WHERE address IN (SELECT value FROM leases, ${ADDRESSES} WHERE ${span});
     DELETE FROM leases WHERE ${span}`;
  /** Runs SQL for each few rows of `table`, from the row `from` on. */
  function* each(table: string, from: number, sqlFor: (span: string) => string): Generator<void> {
    const next = database.prepare(
      `SELECT max(rowid) AS last FROM (SELECT rowid FROM ${table} WHERE rowid >= ? ORDER BY rowid LIMIT ${STEP})`,
    );
    for (let at = from, { last } = next.get(at); last !== null; at = last + 1, { last } = next.get(at)) {
      database.exec(sqlFor(`BETWEEN ${at} AND ${last}`));
      yield;
    }
  }
  // Addresses and names may have changed hands, so all that is new goes before anything old comes back.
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
  for (const book of BOOKS) yield* each(book, first, (span) => `DELETE FROM ${book} WHERE turn ${span}`);
  database.exec('DELETE FROM unfinished');
}

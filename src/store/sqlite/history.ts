// The lease history in SQLite. Entries are numbered in one sequence, the column `turn`, and a lease's `serial` is the
// number of its grant. A grant writes no entry: the lease's own row serves as its `granted` entry. At the next action
// that entry is copied into the history, and the row is marked as `noted`.
// The history has no index, which would cost each entry a random page write. A query reads all entries, a slice at a
// time.
import { setImmediate as pause } from 'node:timers/promises';
import { formatAddress } from '../../address/text.js';
import { detailsOf } from '../../leases/details.js';
import { type Action, DAEMON, type Entry, type HistoryKey } from '../../leases/history.js';
import { ENTRY_BYTES } from '../../leases/store.js';
import type { Seconds } from '../../time/clock.js';
import { storedAddresses } from '../lease-row.js';
import { column, type Database, wholeText } from './connection.js';

/** MADCAP clients' entries have their own table and size limit, so that they cannot push out the operators' entries. */
export const HISTORY_TABLES = ['history', 'madcap_history'] as const;
export type HistoryTable = (typeof HISTORY_TABLES)[number];

export const MADCAP_CLIENT = 'MADCAP client ';
const SLICE_ROWS = 4000;
/** A scan uses smaller slices, because it decodes every row, which takes longer than filtering the row in SQL. */
const SCAN_ROWS = 1000;

/**
 * These columns present a row of `leases` as its `granted` entry. A row without `granted_by` was granted to its MADCAP
 * client or predates the history, and one without `granted_at` was granted at its start.
 */
export const OWN_ENTRY = `serial AS turn, serial, coalesce(granted_at, start) AS time, 'granted' AS action,
  coalesce(granted_by, '${MADCAP_CLIENT}' || client, 'unknown') AS actor, id, name, NULL AS former_name, addresses, details`;
export const SOURCES = [...HISTORY_TABLES, `(SELECT ${OWN_ENTRY} FROM leases WHERE NOT noted)`];
export const LAST_TURN = `max(
  (SELECT coalesce(max(serial), 0) FROM leases), (SELECT coalesce(max(first_turn) - 1, 0) FROM unfinished),
  (SELECT coalesce(max(turn), 0) FROM history), (SELECT coalesce(max(turn), 0) FROM madcap_history))`;

export const ENTRY_COLUMNS = 'time, action, actor, id, name, former_name, addresses, details';
type Text = string | null;
export type EntryRow = [
  Seconds,
  Action,
  by: string,
  id: string,
  name: Text,
  formerName: Text,
  addresses: string,
  details: Text,
];

export function entryOf([time, action, by, id, name, formerName, addresses, details]: EntryRow): Entry {
  return {
    time,
    action,
    by,
    id,
    name: name ?? undefined,
    formerName: formerName ?? undefined,
    addresses: storedAddresses(addresses),
    details: details ?? undefined,
  };
}

/** Returns the table for an entry. An operator's action on a MADCAP client's lease goes with the operators' entries. */
export function historyTableOf(by: string, isMadcapLease: boolean): HistoryTable {
  return isMadcapLease && (by === DAEMON || by.startsWith(MADCAP_CLIENT)) ? 'madcap_history' : 'history';
}

/** Returns the number of the last history entry that does not belong to an unfinished import (see staging.ts). */
function lastSettled(database: Database): number {
  return column<number>(
    database,
    `SELECT coalesce((SELECT first_turn - 1 FROM unfinished), ${LAST_TURN})`,
  )[0] as number;
}

/**
 * Yields ranges of entry numbers, newest first, each with at most `rows` rows in each table. Other work runs between
 * them.
 */
async function* slices(
  database: Database,
  tables: readonly string[],
  rows = SLICE_ROWS,
): AsyncGenerator<{ low: number; high: number }> {
  const floors = tables.map(
    (table) =>
      `coalesce((SELECT rowid FROM ${table} WHERE rowid <= @high ORDER BY rowid DESC LIMIT 1 OFFSET ${rows}), 0)`,
  );
  const floor = database.prepare(`SELECT max(0, ${floors.join()}) AS low`);
  for (let high = lastSettled(database); high > 0; ) {
    const { low } = floor.get({ high });
    yield { low, high };
    high = low;
    if (high > 0) await pause();
    if (!database.isOpen) throw new Error('the state file is closed');
  }
}

/**
 * Returns an SQL condition and its parameters. It passes every entry that matches the key, and perhaps some that do
 * not.
 */
function conditionOf(key: HistoryKey): [string, Record<string, string | Buffer | null>] {
  if ('id' in key) return ['id = @id', { id: key.id }];
  if ('ids' in key) return ['id IN (SELECT value FROM json_each(@ids))', { ids: JSON.stringify(key.ids) }];
  if ('fits' in key) return ['true', {}];
  if ('address' in key) {
    const sql = "instr(addresses, @address) AND instr(' ' || addresses || ' ', ' ' || @address || ' ')";
    return [sql, { address: formatAddress(key.address) }];
  }
  return [
    'name = CAST(@name AS TEXT) OR former_name = CAST(@name AS TEXT) OR instr(details, @quoted)',
    // In packed details a stream's name follows a comma, whereas a label's value follows a colon.
    { name: wholeText.bind(key.name), quoted: `,${JSON.stringify(key.name)}` },
  ];
}

/** Whether an entry that passed the SQL condition really matches the key. */
function matches(entry: Entry, key: HistoryKey): boolean {
  if ('fits' in key) return key.fits(entry);
  if (!('name' in key)) return true;
  const { name } = key;
  return (
    entry.name === name ||
    entry.formerName === name ||
    detailsOf(entry).streams.some((stream) => stream.name === name)
  );
}

export async function readHistory(database: Database, key: HistoryKey, limit: number): Promise<Entry[]> {
  const [condition, parameters] = conditionOf(key);
  const selects = SOURCES.map(
    (source) => `SELECT * FROM ${source} WHERE turn > @low AND turn <= @high AND (${condition})`,
  );
  const select = database.prepare(
    `SELECT json_array(${ENTRY_COLUMNS}) AS entry FROM (${selects.join(' UNION ALL ')}) ORDER BY turn DESC`,
  );
  const found: Entry[] = [];
  for await (const span of slices(
    database,
    [...HISTORY_TABLES, 'leases'],
    'fits' in key ? SCAN_ROWS : SLICE_ROWS,
  )) {
    for (const row of select.iterate({ ...span, ...parameters })) {
      if (found.length >= limit) break;
      const entry = entryOf(JSON.parse(row.entry));
      if (matches(entry, key)) found.push(entry);
    }
    if (found.length >= limit || ('fits' in key && key.isAbandoned())) break;
  }
  return found.reverse();
}

/**
 * Drops the entries from before `time` of leases that have ended, and all but the newest `memory` entries, where a long
 * entry counts as several. The grant of a lease that still runs is never dropped.
 */
export async function trimHistory(
  database: Database,
  table: HistoryTable,
  memory: number,
  time: Seconds,
): Promise<void> {
  const SPAN = 'turn > @low AND turn <= @high';
  const WEIGHT = `1 + (octet_length(addresses) + coalesce(octet_length(details), 0)) / ${ENTRY_BYTES}`;
  const HAS_ENDED = ['leases', 'undo_leases']
    .map((leases) => `NOT EXISTS (SELECT 1 FROM ${leases} WHERE serial = ${table}.serial)`)
    .join(' AND ');
  const weigh = database.prepare(
    `SELECT total(${WEIGHT}) AS weight, min(time) AS oldest FROM ${table} WHERE ${SPAN}`,
  );
  const findExcess = database.prepare(
    `SELECT max(turn) AS turn FROM (SELECT turn, sum(${WEIGHT}) OVER (ORDER BY turn DESC) AS weight FROM ${table} WHERE ${SPAN})
     WHERE weight > @room`,
  );
  const drop = database.prepare(
    `DELETE FROM ${table} WHERE ${SPAN}
     AND (turn <= @excess AND turn != serial OR (turn <= @excess OR time < @time) AND ${HAS_ENDED})`,
  );
  let room = memory;
  for await (const span of slices(database, [table])) {
    const { weight, oldest } = weigh.get(span);
    let excess = room < 0 ? span.high : 0;
    if (room >= 0 && weight > room) excess = findExcess.get({ ...span, room }).turn;
    room -= weight;
    if (excess > 0 || oldest < time) drop.run({ ...span, excess, time });
  }
}

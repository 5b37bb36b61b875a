// Every deed takes the next turn, and a lease's serial is the turn of its grant. Until a later deed, the lease's row
// is its own `granted` entry, so a grant writes nothing more. `noted` says that the row has ceased to be that.
// An index would cost each deed a page at random, so there is none: a question reads the entries, a slice at a time.
import { setImmediate as pause } from 'node:timers/promises';
import { formatAddress } from '../../address/text.js';
import { detailsOf } from '../../leases/details.js';
import { type Action, DAEMON, type Entry, type HistoryKey } from '../../leases/history.js';
import { ENTRY_BYTES } from '../../leases/store.js';
import type { Seconds } from '../../time/clock.js';
import { storedAddresses } from '../lease-row.js';
import { column, type Database, wholeText } from './connection.js';

/** Each has a limit of its own. */
export const BOOKS = ['history', 'madcap_history'] as const;
export type Book = (typeof BOOKS)[number];

export const MADCAP_CLIENT = 'MADCAP client ';
const SLICE_ROWS = 4000;
/** A scan decodes every row, which takes longer than to pass over it in SQL. */
const SCAN_ROWS = 1000;

/** A row of `leases` as one of `history`. A row that does not say who or when is its client's, or from an earlier format. */
export const OWN_ENTRY = `serial AS turn, serial, coalesce(granted_at, start) AS time, 'granted' AS action,
  coalesce(granted_by, '${MADCAP_CLIENT}' || client, 'unknown') AS actor, id, name, NULL AS former_name, addresses, details`;
export const SOURCES = [...BOOKS, `(SELECT ${OWN_ENTRY} FROM leases WHERE NOT noted)`];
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

/** What an operator does to a client's lease is the operator's. */
export function bookOf(by: string, isMadcapLease: boolean): Book {
  return isMadcapLease && (by === DAEMON || by.startsWith(MADCAP_CLIENT)) ? 'madcap_history' : 'history';
}

/** The last turn that is not part of an unfinished import. */
function lastSettled(database: Database): number {
  return column<number>(
    database,
    `SELECT coalesce((SELECT first_turn - 1 FROM unfinished), ${LAST_TURN})`,
  )[0] as number;
}

/** Spans of turns, newest first, each with at most `rows` rows in each table. Other work runs between them. */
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

/** SQL that lets through at least the entries that match, and its parameters. */
function sieveOf(key: HistoryKey): [string, Record<string, string | Buffer | null>] {
  if ('id' in key) return ['id = @id', { id: key.id }];
  if ('ids' in key) return ['id IN (SELECT value FROM json_each(@ids))', { ids: JSON.stringify(key.ids) }];
  if ('fits' in key) return ['true', {}];
  if ('address' in key) {
    const sql = "instr(addresses, @address) AND instr(' ' || addresses || ' ', ' ' || @address || ' ')";
    return [sql, { address: formatAddress(key.address) }];
  }
  return [
    'name = CAST(@name AS TEXT) OR former_name = CAST(@name AS TEXT) OR instr(details, @quoted)',
    // As `packDetails` writes a stream's name, which a label's value does not look like.
    { name: wholeText.bind(key.name), quoted: `,${JSON.stringify(key.name)}` },
  ];
}

/** Whether an entry that the sieve has let through matches. */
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
  const [sieve, parameters] = sieveOf(key);
  const selects = SOURCES.map(
    (source) => `SELECT * FROM ${source} WHERE turn > @low AND turn <= @high AND (${sieve})`,
  );
  const select = database.prepare(
    `SELECT json_array(${ENTRY_COLUMNS}) AS entry FROM (${selects.join(' UNION ALL ')}) ORDER BY turn DESC`,
  );
  const found: Entry[] = [];
  for await (const span of slices(database, [...BOOKS, 'leases'], 'fits' in key ? SCAN_ROWS : SLICE_ROWS)) {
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
 * Drops the entries from before `time` of leases that have ended, and all that are older than the newest `memory`.
 * The grant of a lease that still runs is never dropped.
 */
export async function trimHistory(
  database: Database,
  book: Book,
  memory: number,
  time: Seconds,
): Promise<void> {
  const SPAN = 'turn > @low AND turn <= @high';
  const WEIGHT = `1 + (octet_length(addresses) + coalesce(octet_length(details), 0)) / ${ENTRY_BYTES}`;
  const HAS_ENDED = ['leases', 'undo_leases']
    .map((table) => `NOT EXISTS (SELECT 1 FROM ${table} WHERE serial = ${book}.serial)`)
    .join(' AND ');
  const weigh = database.prepare(
    `SELECT total(${WEIGHT}) AS weight, min(time) AS oldest FROM ${book} WHERE ${SPAN}`,
  );
  const findExcess = database.prepare(
    `SELECT max(turn) AS turn FROM (SELECT turn, sum(${WEIGHT}) OVER (ORDER BY turn DESC) AS weight FROM ${book} WHERE ${SPAN})
     WHERE weight > @room`,
  );
  const drop = database.prepare(
    `DELETE FROM ${book} WHERE ${SPAN}
     AND (turn <= @excess AND turn != serial OR (turn <= @excess OR time < @time) AND ${HAS_ENDED})`,
  );
  let room = memory;
  for await (const span of slices(database, [book])) {
    const { weight, oldest } = weigh.get(span);
    let excess = room < 0 ? span.high : 0;
    if (room >= 0 && weight > room) excess = findExcess.get({ ...span, room }).turn;
    room -= weight;
    if (excess > 0 || oldest < time) drop.run({ ...span, excess, time });
  }
}

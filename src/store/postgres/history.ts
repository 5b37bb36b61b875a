// The lease history in PostgreSQL. Entries are added under the write lock, so `serial` gives their true order, whatever
// the servers' clocks show.
import type { Identifier } from '../../address/identifier.js';
import { formatAddress } from '../../address/text.js';
import { detailsOf } from '../../leases/details.js';
import { type Action, DAEMON, type Entry, type HistoryKey, type HistoryScan } from '../../leases/history.js';
import type { Lease } from '../../leases/lease.js';
import { ENTRY_BYTES, type Write } from '../../leases/store.js';
import type { Seconds } from '../../time/clock.js';
import { storedAddress } from '../lease-row.js';
import { begin, type Connection, type Query } from './connection.js';
import { bytea, PAGE, slices, textOf, utf8, weightOf } from './rows.js';
import { checkOwner, type Owner } from './schema.js';

export const MADCAP_CLIENT = 'MADCAP client ';
/** This advisory lock ("MASH" in ASCII) lets one server at a time prune the history. Two at once could deadlock. */
const PRUNING_LOCK = 0x4d415348;

const FIELDS = 'time, action, actor, lease, name, former_name, addresses, details, names, madcap';

/** Format 1 had no history. This query makes up a `granted` entry from the row of each lease that has no entry yet. */
const UNRECORDED = `
  SELECT 0 AS serial, start AS time, 'granted' AS action,
    convert_to(coalesce('${MADCAP_CLIENT}' || client, 'unknown'), 'UTF8') AS actor, id AS lease, name,
    NULL::bytea AS former_name, addresses, details, array_remove(ARRAY[name], NULL) AS names, client IS NOT NULL AS madcap
  FROM mascd.leases l WHERE NOT EXISTS (SELECT FROM mascd.history WHERE lease = l.id)`;

const COLUMNS = `serial::float8, time, action, encode(actor, 'hex'), encode(lease, 'hex'), encode(name, 'hex'),
  encode(former_name, 'hex'), array_to_string(addresses, ' '), encode(details, 'hex')`;
type Hex = string | null;
export type EntryRow = [number, Seconds, Action, string, string, Hex, Hex, string, Hex];

export const ALL_ENTRIES = [
  `SELECT ${COLUMNS} FROM (${UNRECORDED}) h`,
  `SELECT ${COLUMNS} FROM mascd.history h ORDER BY h.serial`,
];

const SCAN_ROWS = 1000;
/**
 * A scan pages through these queries in order: the entries from the newest back, then the leases that predate the
 * history.
 */
const SCANS = [
  {
    sql: `SELECT ${COLUMNS} FROM mascd.history h WHERE h.serial < $1 ORDER BY h.serial DESC LIMIT ${SCAN_ROWS}`,
    first: Number.MAX_SAFE_INTEGER,
    next: ([serial]: EntryRow) => serial,
  },
  {
    sql: `SELECT ${COLUMNS} FROM (${UNRECORDED} AND id > $1 ORDER BY id LIMIT ${SCAN_ROWS}) h ORDER BY h.lease`,
    first: bytea(''),
    next: ([, , , , id]: EntryRow) => bytea(id),
  },
];

type IndexedKey = Exclude<HistoryKey, HistoryScan>;

const ADD = `
  INSERT INTO mascd.history (${FIELDS})
  SELECT ${FIELDS} FROM json_populate_recordset(NULL::mascd.history, $1)`;

// Prunes one slice of the history, from below serial $1 downwards. $2 is how many more of MADCAP clients' entries may
// be kept, and $3 how many of the others, where a long entry counts as several. $4 is the time before which entries of
// ended leases are dropped.
const TRIM = `
  WITH slice AS MATERIALIZED (
    SELECT serial, time, action, lease, madcap,
      1 + (octet_length(array_to_string(addresses, ' ')) + coalesce(octet_length(details), 0)) / ${ENTRY_BYTES} AS weight
    FROM mascd.history WHERE serial < $1 ORDER BY serial DESC LIMIT ${2 * PAGE}),
  judged AS MATERIALIZED (
    SELECT *, sum(weight) OVER (PARTITION BY madcap ORDER BY serial DESC)
      > CASE WHEN madcap THEN $2::bigint ELSE $3::bigint END AS excess FROM slice),
  dropped AS (
    DELETE FROM mascd.history WHERE serial = ANY (ARRAY(
      SELECT serial FROM judged j WHERE CASE
        WHEN NOT excess AND time >= $4 THEN false
        WHEN excess AND action <> 'granted' THEN true
        WHEN (SELECT true FROM mascd.leases WHERE id = j.lease) IS NULL THEN true
        ELSE (SELECT true FROM mascd.history
          WHERE lease = j.lease AND serial >= j.serial AND action IN ('released', 'expired') LIMIT 1) END)))
  SELECT min(serial)::float8, coalesce(sum(weight) FILTER (WHERE madcap), 0)::float8,
    coalesce(sum(weight) FILTER (WHERE NOT madcap), 0)::float8 FROM slice`;

/**
 * A history entry to be added. `isMadcapLease` is true if its lease is a MADCAP client's, so that an entry by the
 * daemon, such as an expiry, counts against the separate limit for MADCAP entries.
 */
interface NewEntry {
  readonly entry: Entry;
  readonly isMadcapLease: boolean;
}

export function* entriesOf(writes: readonly Write[]): Generator<NewEntry> {
  for (const { before, after, audit } of writes) {
    if (!audit) continue;
    const { id, name, addresses, details, client } = after ?? (before as Lease);
    const { time, action, by } = audit;
    const formerName = action === 'renamed' ? before?.name : undefined;
    const entry = { time, action, by, id, name, formerName, addresses, details };
    yield { entry, isMadcapLease: client !== undefined };
  }
}

export async function addEntries(query: Query, entries: Iterable<NewEntry>): Promise<void> {
  for (const slice of slices(entries, ({ entry }) => weightOf(entry)))
    await query(ADD, [JSON.stringify(slice.map(encodeEntry))]);
}

/**
 * Writes the `granted` entry of each of these leases that predates the history. It must run before their rows change.
 */
export async function recordGrants(query: Query, ids: readonly string[]): Promise<void> {
  await query(
    `INSERT INTO mascd.history (${FIELDS}) SELECT ${FIELDS} FROM (${UNRECORDED} AND id = ANY ($1::bytea[])) h`,
    [ids],
  );
}

export function readHistory(
  connection: Connection,
  domain: Identifier,
  key: HistoryKey,
  limit: number,
): Promise<Entry[]> {
  return 'fits' in key
    ? scan(connection, domain, key, limit)
    : connection.use((query) => lookUp(query, domain, key, limit));
}

/** Returns the value of $1 for a key, and the SQL conditions that select it in the tables `history` and `leases`. */
function conditionsOf(key: IndexedKey): [unknown, string, string] {
  if ('id' in key) return [bytea(key.id), 'lease = $1', 'id = $1'];
  if ('ids' in key) return [key.ids.map(bytea), 'lease = ANY ($1::bytea[])', 'id = ANY ($1::bytea[])'];
  if ('name' in key) return [utf8(key.name), 'names @> ARRAY[$1::bytea]', 'name = $1'];
  return [
    formatAddress(key.address),
    'addresses @> ARRAY[$1::inet]',
    'id = (SELECT lease FROM mascd.leased WHERE address = $1)',
  ];
}

async function lookUp(query: Query, domain: Identifier, key: IndexedKey, limit: number): Promise<Entry[]> {
  const [value, inHistory, inLeases] = conditionsOf(key);
  await start(query, domain);
  // Ordering by `serial + 0` keeps PostgreSQL from using the index on `serial`, with which it might read the whole
  // table backwards in the hope of an early match.
  const rows = await query<EntryRow>(
    `SELECT ${COLUMNS} FROM (
       (SELECT serial, ${FIELDS} FROM mascd.history WHERE ${inHistory} ORDER BY serial + 0 DESC LIMIT $2)
       UNION ALL ${UNRECORDED} AND ${inLeases}) h
     ORDER BY h.serial DESC LIMIT $2`,
    [value, Math.min(limit, Number.MAX_SAFE_INTEGER)],
  );
  await query('COMMIT');
  return rows.reverse().map(decodeEntry);
}

/**
 * Searches the history for entries that fit. Each page is its own transaction, so that other queries can run in
 * between.
 */
async function scan(
  connection: Connection,
  domain: Identifier,
  key: HistoryScan,
  limit: number,
): Promise<Entry[]> {
  const found: Entry[] = [];
  for (const { sql, first, next } of SCANS) {
    for (let from: unknown = first; found.length < limit && !key.isAbandoned(); ) {
      const rows = await connection.use(async (query) => {
        await start(query, domain);
        const page = await query<EntryRow>(sql, [from]);
        await query('COMMIT');
        return page;
      });
      found.push(...rows.map(decodeEntry).filter((entry) => key.fits(entry)));
      const last = rows[SCAN_ROWS - 1];
      if (!last) break;
      from = next(last);
    }
  }
  return found.slice(0, limit).reverse();
}

/**
 * Drops the entries from before `time` of leases that have ended. Of MADCAP clients' entries and of the others, it also
 * drops all but the newest `memory`. The grant of a lease that still runs is never dropped. It works in slices, so that
 * history queries can run in between.
 */
export async function forget(
  connection: Connection,
  domain: Identifier,
  time: Seconds,
  memory: number,
): Promise<void> {
  let [below, madcapRoom, otherRoom] = [Number.MAX_SAFE_INTEGER, memory, memory];
  for (;;) {
    const [[lowest, madcap = 0, other = 0] = []] = await connection.use(async (query) => {
      await start(query, domain);
      await query(`SELECT pg_advisory_xact_lock(${PRUNING_LOCK})`);
      const rows = await query<[number | null, number, number]>(TRIM, [below, madcapRoom, otherRoom, time]);
      await query('COMMIT');
      return rows;
    });
    if (!lowest) return;
    [below, madcapRoom, otherRoom] = [lowest, madcapRoom - madcap, otherRoom - other];
  }
}

async function start(query: Query, domain: Identifier): Promise<void> {
  await query(begin());
  const [owner] = await query<Owner>('SELECT format, domain, closed_by FROM mascd.owner');
  checkOwner(owner, domain);
}

function encodeEntry({ entry, isMadcapLease }: NewEntry): object {
  const { time, action, by, name, formerName, details } = entry;
  const names = new Set([name, formerName]);
  if (details !== undefined) for (const stream of detailsOf(entry).streams) names.add(stream.name);
  names.delete(undefined);
  return {
    time,
    action,
    actor: utf8(by),
    lease: bytea(entry.id),
    name: utf8(name),
    former_name: utf8(formerName),
    addresses: entry.addresses.map(formatAddress),
    details: utf8(details),
    names: Array.from(names, utf8),
    // An operator's action on a MADCAP client's lease does not count against the limit for MADCAP entries.
    madcap: by.startsWith(MADCAP_CLIENT) || (isMadcapLease && by === DAEMON),
  };
}

export function decodeEntry([, time, action, by, id, name, formerName, addresses, details]: EntryRow): Entry {
  return {
    time,
    action,
    by: textOf(by) as string,
    id,
    name: textOf(name),
    formerName: textOf(formerName),
    addresses: addresses.split(' ').map(storedAddress),
    details: textOf(details),
  };
}

// Entries are added under the lock, so `serial` gives their order, whatever the servers' clocks show.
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
/** "MASH". Two servers that dropped the same entries at once could deadlock. */
const FORGETTING = 0x4d415348;

const FIELDS = 'time, action, actor, lease, name, former_name, addresses, details, names, madcap';

/** Format 1 had no history. Until a lease from then gets an entry, its row stands for its grant. */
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
/** The pages of a scan: the entries from the newest back, and then the leases that predate the history. */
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

// From $1 down, while $2 is left for the entries of MADCAP clients and $3 for the others.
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

/** `isMadcapLease` decides which of the two limits it counts against. */
interface Filing {
  readonly entry: Entry;
  readonly isMadcapLease: boolean;
}

export function* entriesOf(writes: readonly Write[]): Generator<Filing> {
  for (const { before, after, deed } of writes) {
    if (!deed) continue;
    const { id, name, addresses, details, client } = after ?? (before as Lease);
    const { time, action, by } = deed;
    const formerName = action === 'renamed' ? before?.name : undefined;
    const entry = { time, action, by, id, name, formerName, addresses, details };
    yield { entry, isMadcapLease: client !== undefined };
  }
}

export async function addEntries(query: Query, filings: Iterable<Filing>): Promise<void> {
  for (const slice of slices(filings, ({ entry }) => weightOf(entry)))
    await query(ADD, [JSON.stringify(slice.map(encodeEntry))]);
}

/** Before these leases change, those that predate the history get the entry that their rows stood for. */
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

/** The parameter, and the conditions on it for `history` and for `leases`. */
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
  // With `+ 0` the planner cannot choose to read the whole table backwards, in hope of an early match.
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

/** Each page is a transaction of its own, so that other questions get in between. */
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
 * Drops the entries from before `time` of leases that have ended, and of each kind all that are older than the newest
 * `memory`. The grant of a lease that still runs is never dropped. Questions get in between its slices.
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
      await query(`SELECT pg_advisory_xact_lock(${FORGETTING})`);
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

function encodeEntry({ entry, isMadcapLease }: Filing): object {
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
    // What an operator does to a client's lease is the operator's.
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

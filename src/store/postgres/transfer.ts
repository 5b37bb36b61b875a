// Reads and writes the database's leases, freed addresses and history in bulk, for a move to or from a state file.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Address } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import { formatAddress } from '../../address/text.js';
import type { Entry } from '../../leases/history.js';
import type { Write } from '../../leases/store.js';
import type { Seconds } from '../../time/clock.js';
import type { StoreContents } from '../sqlite/transfer.js';
import { begin, type Query } from './connection.js';
import { readAll, readHead } from './feed.js';
import {
  ALL_ENTRIES,
  addEntries,
  decodeEntry,
  type EntryRow,
  MADCAP_CLIENT,
  recordGrants,
} from './history.js';
import { LIMITS } from './leases.js';
import { announceLongWork, lock } from './lock.js';
import { bytea, pages, slices, weightOf } from './rows.js';
import { addFreed, END, REUSE, save } from './save.js';
import { checkOwner } from './schema.js';

/**
 * Before a move, other mascd sessions are watched for activity for this many milliseconds. A running server polls the
 * database each second, so it is noticed in that time.
 */
const LISTEN = 1500;

/**
 * Lists where other mascd sessions come from. With $1 true, it leaves out those that have been idle since this
 * transaction began. The sessions of another database user show no state, so they always count.
 */
const OTHERS = `
  SELECT DISTINCT coalesce(host(client_addr), CASE WHEN client_port IS NULL THEN 'user ' || usename ELSE 'its own host' END)
  FROM pg_stat_activity
  WHERE datname = current_database() AND pid <> pg_backend_pid()
    AND application_name IN ('mascd', nullif(current_setting('application_name'), ''))
    AND (NOT $1 OR state IS DISTINCT FROM 'idle' OR state_change > now())`;

interface MoveState {
  /**
   * `closedBy` lists the nodes that have moved leases out of the database. While there are any, no server may use it.
   */
  readonly closedBy: readonly string[];
  /**
   * `moves` has a receipt (a hash of the move and its leases) for each move into the database, so that a repeated move
   * copies nothing twice.
   */
  readonly moves: readonly string[];
  readonly time: Seconds;
}

export async function hasTables(query: Query): Promise<boolean> {
  const [[isThere] = []] = await query<[boolean]>("SELECT to_regclass('mascd.owner') IS NOT NULL");
  return isThere === true;
}

/**
 * Returns the hosts of other servers that are using the database now. Idle sessions that a pooler keeps open do not
 * count.
 */
export async function otherServers(query: Query): Promise<string[]> {
  await query(begin());
  let rows = await query<[string]>(OTHERS, [false]);
  if (rows.length > 0) {
    await sleep(LISTEN);
    await query('SELECT pg_stat_clear_snapshot()');
    rows = await query<[string]>(OTHERS, [true]);
  }
  await query('COMMIT');
  return rows.flat();
}

/**
 * Starts a long transaction with the write lock, which the functions below need, and returns the state of earlier
 * moves.
 */
export async function beginMove(query: Query, domain: Identifier): Promise<MoveState> {
  await lock(query);
  await announceLongWork(query, '5min');
  const [row] = await query<[number, string, string[], string[], Seconds]>(
    'SELECT format, domain, closed_by, moves, extract(epoch FROM clock_timestamp())::float8 FROM mascd.owner',
  );
  checkOwner(row && [row[0], row[1]], domain);
  const [, , closedBy, moves, time] = row as NonNullable<typeof row>;
  return { closedBy, moves, time };
}

/**
 * Reads the leases, freed addresses and history entries whose first address `isWanted`. `others` has the remaining
 * leases, and `remove` deletes exactly what was wanted.
 */
export async function readContents(
  query: Query,
  isWanted: (address: Address) => boolean = () => true,
): Promise<StoreContents & { readonly others: StoreContents['leases']; remove(): Promise<void> }> {
  const all = await readAll(query);
  const leases = all.leases.filter(({ addresses }) => isWanted(addresses[0] as Address));
  const others = all.leases.filter(({ addresses }) => !isWanted(addresses[0] as Address));
  const freed = all.freed.filter(isWanted);
  const history: Entry[] = [];
  const serials: number[] = [];
  for (const select of ALL_ENTRIES)
    for await (const rows of pages<EntryRow>(query, select))
      for (const row of rows) {
        const entry = decodeEntry(row);
        if (!isWanted(entry.addresses[0] as Address)) continue;
        history.push(entry);
        serials.push(row[0]);
      }
  async function remove(): Promise<void> {
    for (const slice of slices(leases, weightOf)) await query(END, [slice.map(({ id }) => bytea(id))]);
    for (const slice of slices(freed)) await query(REUSE, [slice.map(formatAddress)]);
    for (const slice of slices(serials))
      await query('DELETE FROM mascd.history WHERE serial = ANY ($1::bigint[])', [slice]);
    // New tokens invalidate every position in the feed, so a server that returns to this database loads all leases
    // again.
    await query('UPDATE mascd.revisions SET token = $1', [randomUUID()]);
  }
  return { leases, freed, history, others, remove };
}

/**
 * Ends the leases in `endings`, and then adds the given leases, freed addresses and history. Running servers learn of
 * the lease changes through the feed (see feed.ts), as they do of any other write.
 */
export async function addContents(
  query: Query,
  endings: readonly Write[],
  { leases, freed, history }: StoreContents,
): Promise<void> {
  for (const slice of slices(history))
    await recordGrants(query, [...new Set(slice.map(({ id }) => bytea(id)))]);
  const writes = endings.concat(leases.map((after) => ({ before: undefined, after })));
  if (writes.length > 0) await save(query, writes, await readHead(query), LIMITS);
  await announceLongWork(query, '5min');
  for (const slice of slices(freed)) await query(REUSE, [slice.map(formatAddress)]);
  await addFreed(query, freed, LIMITS.freed);
  const clients = new Set(history.filter(({ by }) => by.startsWith(MADCAP_CLIENT)).map(({ id }) => id));
  await addEntries(
    query,
    history.map((entry) => ({ entry, isMadcapLease: clients.has(entry.id) })),
  );
}

export async function open(query: Query, node: string, receipt: string): Promise<void> {
  await query(
    'UPDATE mascd.owner SET closed_by = array_remove(closed_by, $1), moves = array_remove(moves, $2) || $2::text',
    [node, receipt],
  );
}

/**
 * Marks the database as closed by `node`, so that no server uses it. It also forgets the earlier moves into the
 * database, since their leases may be leaving, and must then be copied again by a later move.
 */
export async function close(query: Query, node: string): Promise<void> {
  await query("UPDATE mascd.owner SET closed_by = array_remove(closed_by, $1) || $1::text, moves = '{}'", [
    node,
  ]);
}

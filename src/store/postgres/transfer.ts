// All that the database knows of leases, in bulk, for a move to or from a state file.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Address } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import { formatAddress } from '../../address/text.js';
import type { Entry } from '../../leases/history.js';
import type { Write } from '../../leases/store.js';
import type { Seconds } from '../../time/clock.js';
import type { Holdings } from '../sqlite/transfer.js';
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

/** In milliseconds. A running server asks for news each second. */
const LISTEN = 1500;

/** The sessions of other servers that have worked since this transaction began. Another user's show no times. */
const OTHERS = `
  SELECT DISTINCT coalesce(host(client_addr), CASE WHEN client_port IS NULL THEN 'user ' || usename ELSE 'its own host' END)
  FROM pg_stat_activity
  WHERE datname = current_database() AND pid <> pg_backend_pid()
    AND application_name IN ('mascd', nullif(current_setting('application_name'), ''))
    AND (NOT $1 OR state IS DISTINCT FROM 'idle' OR state_change > now())`;

interface Standing {
  /** The nodes that have moved leases out of it. While there are any, no server may use it. */
  readonly closedBy: readonly string[];
  /** The receipts of the moves into it. */
  readonly moves: readonly string[];
  readonly time: Seconds;
}

export async function hasTables(query: Query): Promise<boolean> {
  const [[isThere] = []] = await query<[boolean]>("SELECT to_regclass('mascd.owner') IS NOT NULL");
  return isThere === true;
}

/** Where servers are that use the database at this moment. A pooler keeps idle sessions, which do not count. */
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

/** Starts the transaction that the functions below need. */
export async function takeTurn(query: Query, domain: Identifier): Promise<Standing> {
  await lock(query);
  await announceLongWork(query, '5min');
  const [row] = await query<[number, string, string[], string[], Seconds]>(
    'SELECT format, domain, closed_by, moves, extract(epoch FROM clock_timestamp())::float8 FROM mascd.owner',
  );
  checkOwner(row && [row[0], row[1]], domain);
  const [, , closedBy, moves, time] = row as NonNullable<typeof row>;
  return { closedBy, moves, time };
}

/** Those that belong to the addresses that `isWanted`, with the way to delete exactly them. */
export async function readHoldings(
  query: Query,
  isWanted: (address: Address) => boolean = () => true,
): Promise<Holdings & { readonly others: Holdings['leases']; remove(): Promise<void> }> {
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
    // A server that comes back to it must load everything.
    await query('UPDATE mascd.revisions SET token = $1', [randomUUID()]);
  }
  return { leases, freed, history, others, remove };
}

/** Running servers learn of these as of any other writes. `endings` go first. */
export async function addHoldings(
  query: Query,
  endings: readonly Write[],
  { leases, freed, history }: Holdings,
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

/** A receipt says that leases are here, so none outlasts this. */
export async function close(query: Query, node: string): Promise<void> {
  await query("UPDATE mascd.owner SET closed_by = array_remove(closed_by, $1) || $1::text, moves = '{}'", [
    node,
  ]);
}

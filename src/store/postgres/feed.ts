// The feed is how a server learns of other servers' changes. Each write transaction adds a row to `mascd.revisions`,
// with the IDs of the leases that it ended, and stamps the leases that it changed with its revision.
import type { Identifier } from '../../address/identifier.js';
import type { StoreUpdate } from '../../leases/store.js';
import type { Seconds } from '../../time/clock.js';
import { type LeaseRow, storedAddress } from '../lease-row.js';
import { begin, type Query } from './connection.js';
import { collect, decodeLease, LEASE_COLUMNS, PAGE, pages } from './rows.js';
import { checkOwner, type Owner } from './schema.js';

/**
 * A position in the feed. `revision` is the sum of the weights of all writes so far (see `weightOf`). The random
 * `token` tells this position from the same revision in a diverged database, as after a backup is restored.
 */
export interface Position {
  readonly revision: number;
  readonly token: string;
}

export interface Reading {
  readonly position: Position;
  readonly update: StoreUpdate;
  /** `time` is what the database's clock showed during the reading. */
  readonly time: Seconds;
}

const HEAD = 'SELECT revision::float8, token FROM mascd.revisions r ORDER BY r.revision DESC LIMIT 1';

const LEASES = `SELECT ${LEASE_COLUMNS} FROM mascd.leases`;
const FREED = 'SELECT address FROM mascd.freed ORDER BY turn';
const ENDED = 'mascd.revisions, unnest(ended) id WHERE revision > $1';
const IS_KNOWN = 'EXISTS (SELECT FROM mascd.revisions WHERE revision = $1 AND token = $2)';

// The changes are read in a single statement, so that they come from one snapshot even without the lock.
const CHANGES = `
  SELECT head.revision, head.token, known,
    (SELECT json_agg(json_build_array(${LEASE_COLUMNS})) FROM mascd.leases
      WHERE known AND revision > $1 AND revision <= head.revision::bigint),
    (SELECT json_agg(id ORDER BY revision) FROM ${ENDED} AND known),
    extract(epoch FROM clock_timestamp())::float8, format, domain, closed_by
  FROM mascd.owner, (${HEAD}) head,
    LATERAL (SELECT ${IS_KNOWN} AND head.revision <= $1 + ${2 * PAGE} AS known) since`;

/**
 * Reads the changes since `position`. It returns undefined if they are too many for one answer, or the feed no longer
 * reaches back that far.
 */
export async function readChanges(
  query: Query,
  position: Position,
  domain: Identifier,
): Promise<Reading | undefined> {
  const [row] = await query<[number, string, boolean, LeaseRow[] | null, string[] | null, Seconds, ...Owner]>(
    CHANGES,
    [position.revision, position.token],
  );
  if (!row) return undefined;
  const [revision, token, isKnown, leases, ended, time, ...owner] = row;
  checkOwner(owner, domain);
  if (!isKnown) return undefined;
  return {
    position: { revision, token },
    update: { complete: false, leases: (leases ?? []).map(decodeLease), ended: ended ?? [], freed: [] },
    time,
  };
}

/**
 * Reads all changes since `position` from one snapshot, or all leases if the feed does not reach back that far. It
 * takes no lock, so the other servers go on leasing.
 */
export async function readBulk(query: Query, position: Position | undefined): Promise<Omit<Reading, 'time'>> {
  await query(begin('REPEATABLE READ READ ONLY'));
  const head = await readHead(query);
  const [[isKnown] = []] = position
    ? await query<[boolean]>(`SELECT ${IS_KNOWN}`, [position.revision, position.token])
    : [];
  const update = position && isKnown ? await readSince(query, position) : await readAll(query);
  await query('COMMIT');
  return { position: head, update };
}

export async function readHead(query: Query): Promise<Position> {
  const [head] = await query<[number, string]>(HEAD);
  if (!head) throw new Error('the table mascd.revisions is empty; restore a backup');
  return { revision: head[0], token: head[1] };
}

export async function readAll(query: Query): Promise<StoreUpdate> {
  const leases = await collect(pages<LeaseRow>(query, LEASES), decodeLease);
  const freed = await collect(pages<[string]>(query, FREED), ([text]) => storedAddress(text));
  return { complete: true, leases, ended: [], freed };
}

async function readSince(query: Query, { revision }: Position): Promise<StoreUpdate> {
  const changed = pages<LeaseRow>(query, `${LEASES} WHERE revision > $1`, [revision]);
  const leases = await collect(changed, decodeLease);
  const gone = pages<[string]>(query, `SELECT id FROM ${ENDED} ORDER BY revision`, [revision]);
  return { complete: false, leases, ended: await collect(gone, ([id]) => id), freed: [] };
}

/** Combines the result of a bulk read with the changes that were made while it ran. */
export function merge(bulk: StoreUpdate, changes: StoreUpdate): StoreUpdate {
  if (changes.leases.length + changes.ended.length === 0) return bulk;
  const outdated = new Set([...changes.ended, ...changes.leases.map(({ id }) => id)]);
  const leases = bulk.leases.filter(({ id }) => !outdated.has(id)).concat(changes.leases);
  if (!bulk.complete) return { ...bulk, leases, ended: bulk.ended.concat(changes.ended) };
  const left = bulk.leases.filter(({ id }) => outdated.has(id)).flatMap(({ addresses }) => addresses);
  const taken = new Set(changes.leases.flatMap(({ addresses }) => addresses));
  return { ...bulk, leases, freed: bulk.freed.concat(left).filter((address) => !taken.has(address)) };
}

import type { Identifier } from '../../address/identifier.js';
import type { Lease } from '../../leases/lease.js';
import type { News } from '../../leases/store.js';
import type { Seconds } from '../../time/clock.js';
import { type LeaseRow, leaseOf, storedAddress } from '../lease-row.js';
import { begin, type Query } from './connection.js';
import { checkOwner, type Owner } from './schema.js';

/**
 * A point in the store's history. `revision` counts the writes ever made. The random `token` tells it from
 * the same count in another history, as after a backup is restored.
 */
export interface Position {
  readonly revision: number;
  readonly token: string;
}

export interface Reading {
  readonly position: Position;
  readonly news: News;
  /** On the database's clock. */
  readonly time: Seconds;
}

/** Rows in one answer, so that no statement of a load comes near its timeout. */
const PAGE = 20_000;
const COLUMNS = `encode(id, 'hex'), encode(name, 'hex'), client, array_to_string(addresses, ' '),
  start, expires, held_until, keep, shared::integer`;
const HEAD = 'SELECT revision::float8, token FROM mascd.revisions r ORDER BY r.revision DESC LIMIT 1';

// One statement, so that it sees one moment even without the lock.
const CHANGES = `
  SELECT head.revision, head.token, known,
    (SELECT json_agg(json_build_array(${COLUMNS})) FROM mascd.leases
      WHERE known AND revision > $1 AND revision <= head.revision::bigint),
    (SELECT json_agg(id ORDER BY revision) FROM mascd.revisions, unnest(ended) id WHERE known AND revision > $1),
    extract(epoch FROM clock_timestamp())::float8, format, domain
  FROM mascd.owner, (${HEAD}) head,
    (SELECT EXISTS (SELECT FROM mascd.revisions WHERE revision = $1 AND token = $2) AS known) since`;

/** What has changed since `position`; undefined if the feed does not reach back to it. */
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
    news: { complete: false, leases: (leases ?? []).map(decode), ended: ended ?? [], freed: [] },
    time,
  };
}

/** Everything, as of one moment. It takes no lock, so the other servers go on leasing. */
export async function readAll(query: Query): Promise<Omit<Reading, 'time'>> {
  await query(begin('REPEATABLE READ READ ONLY'));
  const [head] = await query<[number, string]>(HEAD);
  if (!head) throw new Error('the table mascd.revisions is empty; restore a backup');
  const leases = await paged(query, `SELECT ${COLUMNS} FROM mascd.leases`, decode);
  const freed = await paged(query, 'SELECT address FROM mascd.freed ORDER BY turn', ([text]: [string]) =>
    storedAddress(text),
  );
  await query('COMMIT');
  return {
    position: { revision: head[0], token: head[1] },
    news: { complete: true, leases, ended: [], freed },
  };
}

/** A complete load, with the changes that were made while it was read. */
export function merge(all: News, changes: News): News {
  if (changes.leases.length + changes.ended.length === 0) return all;
  const outdated = new Set([...changes.ended, ...changes.leases.map(({ id }) => id)]);
  const left = all.leases.filter(({ id }) => outdated.has(id)).flatMap(({ addresses }) => addresses);
  const taken = new Set(changes.leases.flatMap(({ addresses }) => addresses));
  return {
    ...all,
    leases: all.leases.filter(({ id }) => !outdated.has(id)).concat(changes.leases),
    freed: all.freed.concat(left).filter((address) => !taken.has(address)),
  };
}

async function paged<Row extends unknown[], T>(
  query: Query,
  select: string,
  convert: (row: Row) => T,
): Promise<T[]> {
  const all: T[] = [];
  await query(`DECLARE page NO SCROLL CURSOR FOR ${select}`);
  let rows: Row[];
  do {
    rows = await query<Row>(`FETCH ${PAGE} FROM page`);
    for (const row of rows) all.push(convert(row));
  } while (rows.length === PAGE);
  await query('CLOSE page');
  return all;
}

function decode([id, name, ...rest]: LeaseRow): Lease {
  return leaseOf([id, name === null ? null : Buffer.from(name, 'hex').toString(), ...rest]);
}

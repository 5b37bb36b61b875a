import { randomUUID } from 'node:crypto';
import type { Address } from '../../address/address.js';
import { formatAddress } from '../../address/text.js';
import type { Lease } from '../../leases/lease.js';
import type { Write } from '../../leases/store.js';
import type { Query } from './connection.js';
import type { Position } from './feed.js';

export interface Limits {
  /** How many writes the feed reaches back. */
  readonly feed: number;
  readonly freed: number;
}

const ROWS = 'json_populate_recordset(NULL::mascd.leases, $1)';

const END = `
  WITH gone AS (DELETE FROM mascd.leases WHERE id = ANY ($1::bytea[]) RETURNING addresses),
    unleased AS (DELETE FROM mascd.leased WHERE address = ANY (ARRAY(SELECT unnest(addresses) FROM gone)))
  SELECT count(*)::integer FROM gone`;

const RENEW = `
  WITH renewed AS (
    UPDATE mascd.leases l SET (start, expires, held_until, keep, shared, revision) =
      (r.start, r.expires, r.held_until, r.keep, r.shared, r.revision)
    FROM ${ROWS} r WHERE l.id = r.id AND l.id = ANY ($2::bytea[]) RETURNING 1)
  SELECT count(*)::integer FROM renewed`;

const GRANT = `
  WITH granted AS (INSERT INTO mascd.leases SELECT * FROM ${ROWS} RETURNING id, addresses),
    reused AS (DELETE FROM mascd.freed WHERE address = ANY ($2::inet[]))
  INSERT INTO mascd.leased SELECT unnest(addresses), id FROM granted`;

const FREE = `
  WITH last AS (SELECT coalesce(max(turn), 0) AS turn FROM mascd.freed),
    forgotten AS (DELETE FROM mascd.freed WHERE turn <= (SELECT turn FROM last) + cardinality($1::inet[]) - $2)
  INSERT INTO mascd.freed SELECT turn + place, address FROM last, unnest($1::inet[]) WITH ORDINALITY f(address, place)`;

const RECORD = `
  WITH pruned AS (DELETE FROM mascd.revisions WHERE revision >= $4 AND revision < $5)
  INSERT INTO mascd.revisions VALUES ($1, $2, $3)`;

/** Makes the writes, under the lock, in one statement for each kind. */
export async function save(
  query: Query,
  writes: readonly Write[],
  from: Position,
  limits: Limits,
): Promise<Position> {
  const revision = from.revision + writes.length;
  const { ended, renewed, granted, taken, freed } = netEffect(writes);
  const rowsOf = (leases: Map<string, Lease>): string =>
    JSON.stringify(Array.from(leases.values(), (lease) => rowOf(lease, revision)));
  const change = async (text: string, values: unknown[], expected: number): Promise<void> => {
    const [[count] = []] = await query<[number]>(text, values);
    if (count !== expected) throw new Error('a lease to be changed is not in the database');
  };

  if (ended.length > 0) await change(END, [ended.map(bytea)], ended.length);
  if (renewed.size > 0) await change(RENEW, [rowsOf(renewed), [...renewed.keys()].map(bytea)], renewed.size);
  if (taken.length > 0) await query(GRANT, [rowsOf(granted), taken.map(formatAddress)]);
  if (freed.size > 0) await query(FREE, [[...freed].slice(-limits.freed).map(formatAddress), limits.freed]);
  const token = randomUUID();
  await query(RECORD, [revision, token, ended, from.revision - limits.feed, revision - limits.feed]);
  return { revision, token };
}

/** What a run of writes comes to. Ending first, then renewing, then granting, has the same result. */
function netEffect(writes: readonly Write[]) {
  const ended: string[] = [];
  const renewed = new Map<string, Lease>();
  const granted = new Map<string, Lease>();
  const taken: Address[] = [];
  const freed = new Set<Address>();
  for (const write of writes) {
    if (!write.before) {
      const { id, addresses } = write.after;
      if (granted.has(id)) throw new Error(`two leases would have the ID ${id}`);
      granted.set(id, write.after);
      taken.push(...addresses);
      for (const address of addresses) freed.delete(address);
      continue;
    }
    const { id, addresses } = write.before;
    if (write.after) (granted.has(id) ? granted : renewed).set(id, write.after);
    else {
      if (!granted.delete(id)) ended.push(id);
      renewed.delete(id);
      for (const address of addresses) freed.add(address);
    }
  }
  return { ended, renewed, granted, taken, freed };
}

function rowOf(lease: Lease, revision: number): object {
  const { name, client, start, expires, keep, shared } = lease;
  return {
    id: bytea(lease.id),
    name: name === undefined ? null : bytea(Buffer.from(name).toString('hex')),
    client,
    addresses: lease.addresses.map(formatAddress),
    start,
    expires,
    held_until: lease.heldUntil,
    keep,
    shared,
    revision,
  };
}

function bytea(hex: string): string {
  return `\\x${hex}`;
}

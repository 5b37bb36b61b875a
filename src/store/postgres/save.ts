import { randomUUID } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { Address } from '../../address/address.js';
import { formatAddress } from '../../address/text.js';
import type { Lease } from '../../leases/lease.js';
import type { Write } from '../../leases/store.js';
import type { Query } from './connection.js';
import type { Position } from './feed.js';
import { addEntries, entriesOf, recordGrants } from './history.js';
import { announceLongWork } from './lock.js';
import { bytea, encodeLease, PAGE, slices, weightOf } from './rows.js';

export interface Limits {
  /** How many writes the feed reaches back. */
  readonly feed: number;
  readonly freed: number;
  /** How many entries of each kind the history keeps. */
  readonly history?: number;
}

/** One transaction counts for no more, so that an import does not push the other servers off the feed. */
const HEAVIEST = 5 * PAGE;

const ROWS = 'json_populate_recordset(NULL::mascd.leases, $1)';

export const END = `
  WITH gone AS (DELETE FROM mascd.leases WHERE id = ANY ($1::bytea[]) RETURNING addresses),
    unleased AS (DELETE FROM mascd.leased WHERE address = ANY (ARRAY(SELECT unnest(addresses) FROM gone)))
  SELECT count(*)::integer FROM gone`;

// Names are checked row by row, so all that are given up go first.
const UNNAME = 'UPDATE mascd.leases SET name = NULL WHERE id = ANY ($1::bytea[])';

const RENEW = `
  WITH renewed AS (
    UPDATE mascd.leases l SET (start, expires, held_until, keep, shared, revision) =
      (r.start, r.expires, r.held_until, r.keep, r.shared, r.revision)
    FROM ${ROWS} r WHERE l.id = r.id AND l.id = ANY ($2::bytea[]) RETURNING 1)
  SELECT count(*)::integer FROM renewed`;

const EDIT = `
  WITH edited AS (
    UPDATE mascd.leases l SET (name, addresses, details, start, expires, held_until, keep, shared, revision) =
      (r.name, r.addresses, r.details, r.start, r.expires, r.held_until, r.keep, r.shared, r.revision)
    FROM ${ROWS} r WHERE l.id = r.id AND l.id = ANY ($2::bytea[]) RETURNING 1)
  SELECT count(*)::integer FROM edited`;

const ADD = 'INSERT INTO mascd.leased SELECT * FROM unnest($1::inet[], $2::bytea[])';

export const REUSE = 'DELETE FROM mascd.freed WHERE address = ANY ($1::inet[])';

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

/** Makes the writes, under the lock, in one statement for each kind unless they are many. */
export async function save(
  query: Query,
  writes: readonly Write[],
  from: Position,
  limits: Limits,
): Promise<Position> {
  let weight = 0;
  for (const { before, after } of writes) {
    weight = Math.min(weight + weightOf(after ?? (before as Lease)), HEAVIEST);
    if (weight === HEAVIEST) break;
  }
  if (weight > PAGE) await announceLongWork(query);
  const revision = from.revision + weight;
  const { ended, changed, granted, freed, witnessed, passing } = await netEffect(writes);
  const rowsOf = (leases: Lease[]): string => JSON.stringify(leases.map((one) => encodeLease(one, revision)));
  const change = async (text: string, values: unknown[], expected: number): Promise<void> => {
    const [[count] = []] = await query<[number]>(text, values);
    if (count !== expected) throw new Error('a lease to be changed is not in the database');
  };

  for (const slice of slices(witnessed, weightOf)) await recordGrants(query, idsOf(slice));
  for (const slice of slices(ended, weightOf)) await change(END, [idsOf(slice)], slice.length);
  const renewed: Lease[] = [];
  const edited: Lease[] = [];
  const renamed: Lease[] = [];
  const added: [address: Address, id: string][] = [];
  for (const { before, after } of changed.values()) {
    const more = after.addresses.slice(before.addresses.length);
    for (const address of more) added.push([address, after.id]);
    if (before.name !== after.name) renamed.push(after);
    if (before.name !== after.name || before.details !== after.details || more.length > 0) edited.push(after);
    // Most changes are renewals, which need not send the details again.
    else renewed.push(after.details === undefined ? after : { ...after, details: undefined });
  }
  for (const slice of slices(renamed)) await query(UNNAME, [idsOf(slice)]);
  for (const slice of slices(renewed, weightOf))
    await change(RENEW, [rowsOf(slice), idsOf(slice)], slice.length);
  for (const slice of slices(edited, weightOf))
    await change(EDIT, [rowsOf(slice), idsOf(slice)], slice.length);
  for (const slice of slices(added)) {
    const addresses = slice.map(([address]) => formatAddress(address));
    await query(ADD, [addresses, slice.map(([, id]) => bytea(id))]);
    await query(REUSE, [addresses]);
  }
  for (const slice of slices(granted.values(), weightOf))
    await query(GRANT, [rowsOf(slice), slice.flatMap(({ addresses }) => addresses.map(formatAddress))]);
  for (const slice of slices(passing)) await query(REUSE, [slice.map(formatAddress)]);
  await addFreed(query, [...freed], limits.freed);
  await addEntries(query, entriesOf(writes));
  const token = randomUUID();
  const ids = ended.map(({ id }) => id);
  await query(RECORD, [revision, token, ids, from.revision - limits.feed, revision - limits.feed]);
  return { revision, token };
}

export async function addFreed(query: Query, addresses: readonly Address[], memory: number): Promise<void> {
  for (const slice of slices(addresses.slice(-memory))) await query(FREE, [slice.map(formatAddress), memory]);
}

function idsOf(leases: readonly Lease[]): string[] {
  return leases.map(({ id }) => bytea(id));
}

/** What a run of writes comes to. Ending first, then changing, then granting, has the same result. */
async function netEffect(writes: readonly Write[]) {
  const ended: Lease[] = [];
  /** `before` is as the database has it. */
  const changed = new Map<string, { before: Lease; after: Lease }>();
  const granted = new Map<string, Lease>();
  const freed = new Set<Address>();
  /** The database's leases that are about to get an entry in the history. */
  const witnessed: Lease[] = [];
  /** Addresses that were taken and freed again, and so may be among the database's freed ones. */
  const passing: Address[] = [];
  let count = 0;
  for (const { before, after, deed } of writes) {
    if (++count % PAGE === 0) await setImmediate();
    if (after && freed.size > 0) for (const address of after.addresses) freed.delete(address);
    if (!before) {
      if (granted.has(after.id)) throw new Error(`two leases would have the ID ${after.id}`);
      granted.set(after.id, after);
      continue;
    }
    const { id } = before;
    const stored = granted.has(id) ? undefined : (changed.get(id)?.before ?? before);
    if (stored && deed) witnessed.push(stored);
    if (after) {
      if (stored) changed.set(id, { before: stored, after });
      else granted.set(id, after);
      continue;
    }
    if (stored) ended.push(stored);
    for (const address of before.addresses.slice(stored?.addresses.length)) passing.push(address);
    granted.delete(id);
    changed.delete(id);
    for (const address of before.addresses) freed.add(address);
  }
  return { ended, changed, granted, freed, witnessed, passing };
}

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
  /**
   * `feed` is how many revisions back the record of changes reaches (see feed.ts). A server that falls further behind
   * must load all leases again.
   */
  readonly feed: number;
  readonly freed: number;
  /** `history` is how many history entries are kept of MADCAP clients' leases, and how many of all others. */
  readonly history?: number;
}

/**
 * One transaction advances the revision by at most this much. Otherwise one import could push every older revision out
 * of the record of changes (see feed.ts), and the other servers would have to load all leases again.
 */
const HEAVIEST = 5 * PAGE;

const ROWS = 'json_populate_recordset(NULL::mascd.leases, $1)';

export const END = `
  WITH gone AS (DELETE FROM mascd.leases WHERE id = ANY ($1::bytea[]) RETURNING addresses),
    unleased AS (DELETE FROM mascd.leased WHERE address = ANY (ARRAY(SELECT unnest(addresses) FROM gone)))
  SELECT count(*)::integer FROM gone`;

// PostgreSQL checks the uniqueness of names row by row, so the old names are cleared before any new name is set.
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

/**
 * Saves the writes and returns the new position in the record of changes (see feed.ts). The caller holds the write
 * lock. Writes of one kind share a statement.
 */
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
  const { ended, changed, granted, freed, audited, freedAgain } = await netEffect(writes);
  const rowsOf = (leases: Lease[]): string => JSON.stringify(leases.map((one) => encodeLease(one, revision)));
  const change = async (text: string, values: unknown[], expected: number): Promise<void> => {
    const [[count] = []] = await query<[number]>(text, values);
    if (count !== expected) throw new Error('a lease to be changed is not in the database');
  };

  for (const slice of slices(audited, weightOf)) await recordGrants(query, idsOf(slice));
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
  for (const slice of slices(freedAgain)) await query(REUSE, [slice.map(formatAddress)]);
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

/**
 * Reduces a sequence of writes to their net effect, which is the same if endings are saved first, then changes, then
 * grants.
 */
async function netEffect(writes: readonly Write[]) {
  const ended: Lease[] = [];
  /** In `changed`, `before` is the lease as the database has it, however often it was changed in this transaction. */
  const changed = new Map<string, { before: Lease; after: Lease }>();
  const granted = new Map<string, Lease>();
  const freed = new Set<Address>();
  /**
   * These stored leases are about to get a history entry. Any that predates the history needs its `granted` entry
   * first.
   */
  const audited: Lease[] = [];
  /**
   * These addresses were taken and freed again in this transaction, so they may already have an older row in `freed`.
   */
  const freedAgain: Address[] = [];
  let count = 0;
  for (const { before, after, audit } of writes) {
    if (++count % PAGE === 0) await setImmediate();
    if (after && freed.size > 0) for (const address of after.addresses) freed.delete(address);
    if (!before) {
      if (granted.has(after.id)) throw new Error(`two leases would have the ID ${after.id}`);
      granted.set(after.id, after);
      continue;
    }
    const { id } = before;
    const stored = granted.has(id) ? undefined : (changed.get(id)?.before ?? before);
    if (stored && audit) audited.push(stored);
    if (after) {
      if (stored) changed.set(id, { before: stored, after });
      else granted.set(id, after);
      continue;
    }
    if (stored) ended.push(stored);
    for (const address of before.addresses.slice(stored?.addresses.length)) freedAgain.push(address);
    granted.delete(id);
    changed.delete(id);
    for (const address of before.addresses) freed.add(address);
  }
  return { ended, changed, granted, freed, audited, freedAgain };
}

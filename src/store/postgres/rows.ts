// Converts leases to and from PostgreSQL rows, in pieces small enough for one statement and one turn of the event loop.
import { formatAddress } from '../../address/text.js';
import type { Lease } from '../../leases/lease.js';
import { type LeaseRow, leaseOf } from '../lease-row.js';
import type { Query } from './connection.js';

/**
 * One answer has at most this many rows, and one statement carries leases of about this total weight (see `weightOf`).
 */
export const PAGE = 4000;

export const LEASE_COLUMNS = `encode(id, 'hex'), encode(name, 'hex'), client, array_to_string(addresses, ' '),
  start, expires, held_until, keep, shared::integer, encode(details, 'hex')`;

export function decodeLease(row: LeaseRow): Lease {
  row[1] = textOf(row[1]) ?? null;
  row[9] = textOf(row[9] ?? null) ?? null;
  return leaseOf(row);
}

export function encodeLease(lease: Lease, revision: number): object {
  const { client, start, expires, keep, shared } = lease;
  return {
    id: bytea(lease.id),
    name: utf8(lease.name),
    client,
    addresses: lease.addresses.map(formatAddress),
    start,
    expires,
    held_until: lease.heldUntil,
    keep,
    shared,
    revision,
    details: utf8(lease.details),
  };
}

export function bytea(hex: string): string {
  return `\\x${hex}`;
}

/** Users' text is UTF-8 in a bytea, because text cannot hold NUL, and the database may have any encoding. */
export function utf8(text: string | undefined): string | null {
  return text === undefined ? null : bytea(Buffer.from(text).toString('hex'));
}

export function textOf(hex: string | null): string | undefined {
  return hex === null ? undefined : Buffer.from(hex, 'hex').toString();
}

/** Estimates the work of writing a lease. A lease with one address and no details has a weight of 1. */
export function weightOf({ addresses, details = '' }: Pick<Lease, 'addresses' | 'details'>): number {
  return 1 + (addresses.length >> 2) + (details.length >> 8);
}

export function* slices<T>(items: Iterable<T>, weigh: (item: T) => number = () => 1): Generator<T[]> {
  let slice: T[] = [];
  let weight = 0;
  for (const item of items) {
    slice.push(item);
    weight += weigh(item);
    if (weight < PAGE) continue;
    yield slice;
    [slice, weight] = [[], 0];
  }
  if (slice.length > 0) yield slice;
}

/**
 * Reads a query's rows a page at a time. It needs an open transaction, and its cursor has a fixed name, so calls must
 * not overlap.
 */
export async function* pages<Row extends unknown[]>(
  query: Query,
  select: string,
  values?: unknown[],
): AsyncGenerator<Row[]> {
  await query(`DECLARE page NO SCROLL CURSOR FOR ${select}`, values);
  let rows: Row[];
  do {
    rows = await query<Row>(`FETCH ${PAGE} FROM page`);
    yield rows;
  } while (rows.length === PAGE);
  await query('CLOSE page');
}

export async function collect<Row, T>(source: AsyncIterable<Row[]>, convert: (row: Row) => T): Promise<T[]> {
  const all: T[] = [];
  for await (const rows of source) for (const row of rows) all.push(convert(row));
  return all;
}

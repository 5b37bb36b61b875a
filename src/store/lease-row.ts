import type { Address } from '../address/address.js';
import { parseAddress } from '../address/text.js';
import type { Lease } from '../leases/lease.js';
import type { News } from '../leases/store.js';
import type { Seconds } from '../time/clock.js';

/** What a renewal may change. */
type Terms = [start: Seconds, expires: Seconds, heldUntil: Seconds, keep: Seconds | null, shared: number];

/** A lease as either database returns it. Spaces separate the addresses. */
export type LeaseRow = [id: string, name: string | null, client: string | null, addresses: string, ...Terms];

export const NO_NEWS: News = { complete: false, leases: [], ended: [], freed: [] };

export function termsOf({ start, expires, heldUntil, keep, shared }: Lease): Terms {
  return [start, expires, heldUntil, keep ?? null, Number(shared)];
}

export function leaseOf(row: LeaseRow): Lease {
  const [id, name, client, addresses, start, expires, heldUntil, keep, shared] = row;
  return {
    id,
    name: name ?? undefined,
    client: client ?? undefined,
    addresses: addresses.split(' ').map(storedAddress),
    start,
    expires,
    heldUntil,
    keep: keep ?? undefined,
    shared: Boolean(shared),
  };
}

/** We wrote this text ourselves, and checking a million addresses again would hold up the start. */
export function storedAddress(text: string): Address {
  if (text.includes(':')) return parseAddress(text);
  return text.split('.').reduce((address, octet) => address * 256 + Number(octet), 0);
}

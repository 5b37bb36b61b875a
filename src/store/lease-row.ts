import type { Address } from '../address/address.js';
import { formatAddress, parseAddress } from '../address/text.js';
import type { Lease } from '../leases/lease.js';
import type { StoreUpdate } from '../leases/store.js';
import type { Seconds } from '../time/clock.js';

/** The columns of a lease that a renewal may change. */
type Terms = [start: Seconds, expires: Seconds, heldUntil: Seconds, keep: Seconds | null, shared: number];

/** A lease as either database returns it. Spaces separate the addresses. */
export type LeaseRow = [
  id: string,
  name: string | null,
  client: string | null,
  addresses: string,
  ...Terms,
  details?: string | null,
];

const ZERO = '0'.charCodeAt(0);

export const NO_UPDATE: StoreUpdate = { complete: false, leases: [], ended: [], freed: [] };

export function termsOf({ start, expires, heldUntil, keep, shared }: Lease): Terms {
  return [start, expires, heldUntil, keep ?? null, Number(shared)];
}

export function leaseOf(row: LeaseRow): Lease {
  const [id, name, client, addresses, start, expires, heldUntil, keep, shared, details] = row;
  return {
    id,
    name: name ?? undefined,
    client: client ?? undefined,
    addresses: storedAddresses(addresses),
    start,
    expires,
    heldUntil,
    keep: keep ?? undefined,
    shared: Boolean(shared),
    details: details ?? undefined,
  };
}

/**
 * Parses a stored address. IPv4 is not validated: mascd wrote the text, and checking a million addresses would delay
 * startup.
 */
export function storedAddress(text: string): Address {
  if (text.includes(':')) return parseAddress(text);
  let [address, octet] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit >= 0) octet = octet * 10 + digit;
    else {
      address = address * 256 + octet;
      octet = 0;
    }
  }
  return address * 256 + octet;
}

export function storedAddresses(text: string): Address[] {
  return text.includes(' ') ? text.split(' ').map(storedAddress) : [storedAddress(text)];
}

export function addressesText(addresses: readonly Address[]): string {
  return addresses.length === 1
    ? formatAddress(addresses[0] as Address)
    : addresses.map(formatAddress).join(' ');
}

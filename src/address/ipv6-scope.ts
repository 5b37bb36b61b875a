import type { Address } from './address.js';
import { type Prefix, prefixAt } from './prefix.js';
import { rangeOf } from './range.js';
import type { Scope } from './scope.js';

const SCOP_SHIFT = 112n;
const NAMES: Readonly<Record<number, string>> = {
  1: 'Interface-Local',
  2: 'Link-Local',
  3: 'Realm-Local',
  4: 'Admin-Local',
  5: 'Site-Local',
  8: 'Organization-Local',
  14: 'Global',
};

/**
 * Returns the 4-bit scop field of an IPv6 group, or undefined for IPv4. A larger value means a larger scope (RFC 4007
 * §4).
 */
export function scopOf(address: Address): number | undefined {
  return typeof address === 'bigint' ? Number((address >> SCOP_SHIFT) & 0xfn) : undefined;
}

/**
 * Returns the scope that an IPv6 group has by its address alone, which is the /16 of all groups with the same flags and
 * scop.
 */
export function impliedScope(address: bigint): Scope {
  const scop = scopOf(address) as number;
  const names = [{ language: 'en', name: NAMES[scop] ?? `Scope ${scop.toString(16)}`, isDefault: true }];
  return { ...rangeOf(prefixAt(address, 16)), names, ttl: 255, inside: [] };
}

/**
 * Returns all prefixes that a boundary for `prefix` stops. The boundary of an IPv6 scope also bounds every smaller
 * scope, whatever a group's flags are (RFC 4007 §5).
 */
export function boundedWith(prefix: Prefix): Prefix[] {
  const scop = scopOf(prefix.address);
  if (scop === undefined || prefix.length !== 16) return [prefix];
  return Array.from({ length: 256 }, (_, octet) => octet)
    .filter((octet) => (octet & 0xf) <= scop)
    .map((octet) => ({ address: BigInt(0xff00 | octet) << SCOP_SHIFT, length: 16 }));
}

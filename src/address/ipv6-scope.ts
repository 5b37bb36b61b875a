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

/** RFC 4007 §4: an IPv6 group's scope is in its address, and a larger value is a larger scope. */
export function scopOf(address: Address): number | undefined {
  return typeof address === 'bigint' ? Number((address >> SCOP_SHIFT) & 0xfn) : undefined;
}

/** The scope that an IPv6 group is in by its address alone: all groups with its flags and scop. */
export function impliedScope(address: bigint): Scope {
  const scop = scopOf(address) as number;
  const names = [{ language: 'en', name: NAMES[scop] ?? `Scope ${scop.toString(16)}`, isDefault: true }];
  return { ...rangeOf(prefixAt(address, 16)), names, ttl: 255, inside: [] };
}

/** RFC 4007 §5: the boundary of a zone is also that of every smaller scope, whatever a group's flags. */
export function boundedWith(prefix: Prefix): Prefix[] {
  const scop = scopOf(prefix.address);
  if (scop === undefined || prefix.length !== 16) return [prefix];
  return Array.from({ length: 256 }, (_, octet) => octet)
    .filter((octet) => (octet & 0xf) <= scop)
    .map((octet) => ({ address: BigInt(0xff00 | octet) << SCOP_SHIFT, length: 16 }));
}

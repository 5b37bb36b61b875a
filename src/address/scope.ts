import { type Address, inOrder, offset } from './address.js';
import { contains, lengthOf, type Range, remainder } from './range.js';

export interface ScopeName {
  /** An RFC 1766 tag. */
  readonly language: string;
  readonly name: string;
  /** To be used when there is no name in the wanted language. */
  readonly isDefault: boolean;
}

/** An administrative scope (RFC 2365). Its first address is its Scope ID. */
export interface Scope extends Range {
  readonly names: readonly ScopeName[];
  readonly ttl: number;
  /** The IDs of all the scopes that it nests in (RFC 2907). */
  readonly inside: readonly Address[];
}

/** RFC 2365 §9: the top /24 of every scope is for scope-relative addresses. */
const RELATIVE_ADDRESSES = 256;

const named = (name: string): ScopeName[] => [{ language: 'en', name, isDefault: true }];

export const GLOBAL_SCOPE: Scope = {
  first: 0xe0000100,
  last: 0xeeffffff,
  names: named('Global'),
  ttl: 255,
  inside: [],
};

export const ORGANIZATION_SCOPE: Scope = {
  first: 0xefc00000,
  last: 0xefc3ffff,
  names: named('Organization-Local'),
  ttl: 255,
  inside: [GLOBAL_SCOPE.first],
};

export const LOCAL_SCOPE: Scope = {
  first: 0xefff0000,
  last: 0xefffffff,
  names: named('Local'),
  ttl: 255,
  inside: [ORGANIZATION_SCOPE.first, GLOBAL_SCOPE.first],
};

/** Smallest first. */
export const DEFAULT_SCOPES: readonly Scope[] = [LOCAL_SCOPE, ORGANIZATION_SCOPE, GLOBAL_SCOPE];

/** The scope-relative address with this number: 0 is the scope's last address. */
export function relativeAddress(scope: Range, number: number): Address {
  return offset(scope.last, -number);
}

export function relativeRange(scope: Range): Range {
  const [, first] = inOrder(scope.first, relativeAddress(scope, RELATIVE_ADDRESSES - 1));
  return { first, last: scope.last };
}

/** RFC 2365 §7: where ranges intersect, the addresses are the narrower scope's. */
export function ownRanges(scope: Scope, all: readonly Scope[]): Range[] {
  return remainder(
    scope,
    all.filter((other) => lengthOf(other) < lengthOf(scope)),
  );
}

export function scopeOf(address: Address, all: readonly Scope[]): Scope | undefined {
  return all.filter((scope) => contains(scope, address)).sort((a, b) => lengthOf(a) - lengthOf(b))[0];
}

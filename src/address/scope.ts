import { type Address, inOrder, offset } from './address.js';
import { contains, lengthOf, type Range, remainder } from './range.js';

export interface ScopeName {
  /** `language` is an RFC 1766 language tag, such as `en`. */
  readonly language: string;
  readonly name: string;
  /** The default name is shown when the scope has no name in the wanted language. */
  readonly isDefault: boolean;
}

/** A `Scope` is an administratively scoped range of groups (RFC 2365). Its first address is its Scope ID. */
export interface Scope extends Range {
  readonly names: readonly ScopeName[];
  readonly ttl: number;
  /** `inside` lists the Scope IDs of all the scopes that this scope nests in, directly or not (RFC 2907). */
  readonly inside: readonly Address[];
}

/** The top 256 addresses of every scope are reserved for scope-relative addresses (RFC 2365 §9). */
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

/** These scopes apply when the config names none. They are listed from the smallest to the largest. */
export const DEFAULT_SCOPES: readonly Scope[] = [LOCAL_SCOPE, ORGANIZATION_SCOPE, GLOBAL_SCOPE];

/** Returns a scope-relative address. Those are numbered downwards, from 0 at the scope's last address. */
export function relativeAddress(scope: Range, number: number): Address {
  return offset(scope.last, -number);
}

export function relativeRange(scope: Range): Range {
  const [, first] = inOrder(scope.first, relativeAddress(scope, RELATIVE_ADDRESSES - 1));
  return { first, last: scope.last };
}

/**
 * Returns the parts of a scope that lie in no smaller scope. Where scopes overlap, the addresses belong to the smaller
 * one (RFC 2365 §7).
 */
export function ownRanges(scope: Scope, all: readonly Scope[]): Range[] {
  return remainder(
    scope,
    all.filter((other) => lengthOf(other) < lengthOf(scope)),
  );
}

export function scopeOf(address: Address, all: readonly Scope[]): Scope | undefined {
  return all.filter((scope) => contains(scope, address)).sort((a, b) => lengthOf(a) - lengthOf(b))[0];
}

import {
  type Address,
  commonBits,
  compareAddresses,
  type Family,
  flipBit,
  offset,
  truncate,
  widthOf,
} from './address.js';

/** The address has no bit set beyond `length`. */
export interface Prefix {
  readonly address: Address;
  readonly length: number;
}

export const MULTICAST: Readonly<Record<Family, Prefix>> = {
  4: { address: 0xe0000000, length: 4 },
  6: { address: 0xffn << 120n, length: 8 },
};

/** The prefix of this length that holds `address`. */
export function prefixAt(address: Address, length: number = widthOf(address)): Prefix {
  return { address: truncate(address, length), length };
}

const SIZES = Array.from({ length: 129 }, (_, bits) => 2 ** bits);

/** The number of addresses. Being a power of two, it is exact for IPv6 too. */
export function sizeOf(prefix: Prefix): number {
  return SIZES[widthOf(prefix.address) - prefix.length] as number;
}

export function lastAddress(prefix: Prefix): Address {
  return offset(prefix.address, BigInt(sizeOf(prefix)) - 1n);
}

export function samePrefix(a: Prefix, b: Prefix): boolean {
  return a.length === b.length && a.address === b.address;
}

export function overlaps(a: Prefix, b: Prefix): boolean {
  return (
    typeof a.address === typeof b.address && commonBits(a.address, b.address) >= Math.min(a.length, b.length)
  );
}

export function covers(outer: Prefix, inner: Prefix): boolean {
  return outer.length <= inner.length && overlaps(outer, inner);
}

export function isMulticast(prefix: Prefix): boolean {
  return covers(MULTICAST[typeof prefix.address === 'number' ? 4 : 6], prefix);
}

/** What two overlapping prefixes share: the smaller of them. */
export function intersection(a: Prefix, b: Prefix): Prefix {
  const { address, length } = a.length >= b.length ? a : b;
  return { address, length };
}

/** The other half of the prefix that is twice as large. */
export function buddyOf(prefix: Prefix): Prefix {
  return { address: flipBit(prefix.address, prefix.length - 1), length: prefix.length };
}

export function doubled(prefix: Prefix): Prefix {
  return prefixAt(prefix.address, prefix.length - 1);
}

export function halves(prefix: Prefix): [Prefix, Prefix] {
  const lower = { address: prefix.address, length: prefix.length + 1 };
  return [lower, buddyOf(lower)];
}

/** By address, and a prefix before those that it covers. */
export function comparePrefixes(a: Prefix, b: Prefix): number {
  return compareAddresses(a.address, b.address) || a.length - b.length;
}

/** The smallest power of two that is at least `addresses`. */
export function roundUp(addresses: number): number {
  const size = 2 ** Math.max(0, Math.round(Math.log2(addresses)));
  return size < addresses ? 2 * size : size;
}

/** The length of a prefix of `size` addresses, a power of two, in the family of `address`. */
export function lengthFor(size: number, address: Address): number {
  return widthOf(address) - Math.round(Math.log2(size));
}

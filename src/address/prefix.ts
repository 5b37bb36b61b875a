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

/** A prefix is an aligned block of addresses. Its `address` must have no bit set beyond the first `length` bits. */
export interface Prefix {
  readonly address: Address;
  readonly length: number;
}

export const MULTICAST: Readonly<Record<Family, Prefix>> = {
  4: { address: 0xe0000000, length: 4 },
  6: { address: 0xffn << 120n, length: 8 },
};

/** Returns the prefix of the given length that contains `address`. */
export function prefixAt(address: Address, length: number = widthOf(address)): Prefix {
  return { address: truncate(address, length), length };
}

const SIZES = Array.from({ length: 129 }, (_, bits) => 2 ** bits);

/** Returns the number of addresses in the prefix. That is a power of two, so a float holds it exactly even for IPv6. */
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

/** Returns the addresses that two overlapping prefixes share, which is always the smaller prefix. */
export function intersection(a: Prefix, b: Prefix): Prefix {
  const { address, length } = a.length >= b.length ? a : b;
  return { address, length };
}

/** Returns the prefix's buddy, which is the block of the same size that forms a prefix twice as large with it. */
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

/** Orders prefixes by address, and puts a prefix before the smaller prefixes that it covers. */
export function comparePrefixes(a: Prefix, b: Prefix): number {
  return compareAddresses(a.address, b.address) || a.length - b.length;
}

/** Rounds a number of addresses up to a power of two, so that it is the size of a prefix. */
export function roundUp(addresses: number): number {
  const size = 2 ** Math.max(0, Math.round(Math.log2(addresses)));
  return size < addresses ? 2 * size : size;
}

/**
 * Returns the length of a prefix that holds `size` addresses in the family of `address`. `size` must be a power of two.
 */
export function lengthFor(size: number, address: Address): number {
  return widthOf(address) - Math.round(Math.log2(size));
}

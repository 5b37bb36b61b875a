/** An IPv4 address is an unsigned 32-bit number and an IPv6 address is a bigint, so `typeof` tells the family. */
export type Address = number | bigint;

export type Family = 4 | 6;

export function familyOf(address: Address): Family {
  return typeof address === 'number' ? 4 : 6;
}

export function widthOf(address: Address): 32 | 128 {
  return typeof address === 'number' ? 32 : 128;
}

/** Returns one bit of the address, counted from 0 at the most significant bit. */
export function bitAt(address: Address, index: number): number {
  return typeof address === 'number'
    ? (address >>> (31 - index)) & 1
    : Number((address >> BigInt(127 - index)) & 1n);
}

export function flipBit(address: Address, index: number): Address {
  return typeof address === 'number'
    ? (address ^ (1 << (31 - index))) >>> 0
    : address ^ (1n << BigInt(127 - index));
}

/** Returns the address with all but its first `length` bits cleared. */
export function truncate(address: Address, length: number): Address {
  if (typeof address === 'number') return length === 0 ? 0 : (address & (-1 << (32 - length))) >>> 0;
  const hostBits = BigInt(128 - length);
  return (address >> hostBits) << hostBits;
}

/** Returns how many leading bits two addresses share. Both must be of the same family. */
export function commonBits(a: Address, b: Address): number {
  if (typeof a === 'number') return Math.clz32(a ^ (b as number));
  const difference = a ^ (b as bigint);
  return difference === 0n ? 128 : 128 - difference.toString(2).length;
}

export function offset(address: Address, count: number | bigint): Address {
  return typeof address === 'number' ? address + Number(count) : address + BigInt(count);
}

/** Returns the two addresses with the lower one first. */
export function inOrder(a: Address, b: Address): [Address, Address] {
  return a <= b ? [a, b] : [b, a];
}

/** Orders addresses from low to high, with all IPv4 addresses before all IPv6 addresses. */
export function compareAddresses(a: Address, b: Address): number {
  return familyOf(a) - familyOf(b) || (a < b ? -1 : a > b ? 1 : 0);
}

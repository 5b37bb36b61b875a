import { type Address, widthOf } from '../../address/address.js';

/** §17.1.4: the number of active prefixes that a domain tries to keep to. */
export const PREFIX_TARGET = 3;
/** §17.1.3: the band that utilization is kept in. */
export const LOW_UTILIZATION = 0.7;
export const HIGH_UTILIZATION = 0.9;

/** The smallest power of two that is at least `addresses`. */
export function roundUp(addresses: number): number {
  const size = 2 ** Math.max(0, Math.round(Math.log2(addresses)));
  return size < addresses ? 2 * size : size;
}

/** The length of a prefix of `size` addresses, a power of two, in the family of `address`. */
export function lengthFor(size: number, address: Address): number {
  return widthOf(address) - Math.round(Math.log2(size));
}

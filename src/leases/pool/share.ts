import { type Address, offset } from '../../address/address.js';
import { nextUsable } from '../../address/groups.js';
import type { Share } from '../settings.js';

/**
 * Servers with separate stores divide the space into stripes of this many addresses, which go to each server in turn.
 */
const STRIPE = 16;

export function isInShare(address: Address, { index, count }: Share): boolean {
  if (count === 1) return true;
  const low = typeof address === 'number' ? address : Number(address & 0xffffffffn);
  return Math.floor(low / STRIPE) % count === index;
}

/** Returns the first address at or after `address` that is usable as a group and lies in this server's share. */
export function nextLeasable(address: Address, share: Share): Address {
  let next = nextUsable(address);
  while (!isInShare(next, share)) next = nextUsable(offset(next, 1));
  return next;
}

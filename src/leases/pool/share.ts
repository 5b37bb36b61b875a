import { type Address, offset } from '../../address/address.js';
import { nextUsable } from '../../address/groups.js';
import type { Share } from '../settings.js';

/** Servers with separate stores take turns in stripes of this many addresses. */
const STRIPE = 16;

export function isInShare(address: Address, { index, count }: Share): boolean {
  if (count === 1) return true;
  const low = typeof address === 'number' ? address : Number(address & 0xffffffffn);
  return Math.floor(low / STRIPE) % count === index;
}

/** The first address from `address` on that this server may choose. */
export function nextLeasable(address: Address, share: Share): Address {
  let next = nextUsable(address);
  while (!isInShare(next, share)) next = nextUsable(offset(next, 1));
  return next;
}

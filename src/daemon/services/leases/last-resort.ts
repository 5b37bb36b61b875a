import type { Address } from '../../../address/address.js';
import { formatAddress } from '../../../address/text.js';
import type { LeaseEngine } from '../../../leases/engine/engine.js';
import type { Lease } from '../../../leases/lease.js';

export function lastResortText(first: Address, others = 0): string {
  const group = formatAddress(first);
  const which = others > 0 ? `${group} and ${others} more are` : `${group} is`;
  return `${which} seen in use, and chosen only because no other group was free. See "mascctl lookup ${group}".`;
}

/**
 * Returns a warning if some of the groups that the server has just chosen for a lease are seen in use on the network.
 * The server chooses such groups only when no others are free.
 */
export function lastResorts({ addresses }: Lease, leases: LeaseEngine): string[] {
  const [first, ...others] = addresses.filter((address) => leases.seen.has(address));
  return first === undefined ? [] : [lastResortText(first, others.length)];
}

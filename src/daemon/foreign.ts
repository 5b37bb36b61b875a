// Which other domain holds an address.
import type { Address } from '../address/address.js';
import type { Identifier } from '../address/identifier.js';
import type { Prefix } from '../address/prefix.js';
import type { Holder } from '../masc/views.js';
import { Role } from '../masc/wire/claim.js';
import type { Daemon } from './service.js';

export type Neighbours = Pick<Daemon, 'node' | 'config'>;

/** A parent's managed space is left out: it is there to be claimed from. */
export function foreignHolders(target: Prefix | Address, { node, config }: Neighbours): Holder[] {
  return node
    .holders(target)
    .filter(({ domain, role, pending }) => domain !== config.masc.domain && role !== Role.PARENT && !pending);
}

/** The innermost of them, and whether this domain holds the address against it. */
export function otherDomainOf(
  daemon: Neighbours,
  address: Address,
): { domain: Identifier; isClash: boolean } | undefined {
  const others = foreignHolders(address, daemon);
  const holder = others.findLast(({ role }) => role === Role.CHILD) ?? others.at(-1);
  if (!holder) return undefined;
  const all = daemon.node.holders(address).filter(({ role, pending }) => role !== Role.PARENT && !pending);
  return { domain: holder.domain, isClash: holder.role !== Role.CHILD && others.length < all.length };
}

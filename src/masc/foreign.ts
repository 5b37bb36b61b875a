// Finds out which other MASC domains hold an address or prefix.
import type { Address } from '../address/address.js';
import type { Identifier } from '../address/identifier.js';
import { covers, type Prefix, prefixAt } from '../address/prefix.js';
import type { MascNode } from './node.js';
import type { NodeSettings } from './settings.js';
import type { Holder } from './views.js';
import { Role } from './wire/claim.js';

/** What the lookups in this file need of the daemon: its MASC node, and the config that names its own domain. */
export interface Neighbours {
  readonly node: MascNode;
  readonly config: { readonly masc: NodeSettings };
}

type Foreign = Pick<Holder, 'domain' | 'role'>;

/**
 * Returns the other domains that have a right to the target. First come those whose prefix there has lapsed, since
 * their equipment may still be sending, and then those that hold it now. A parent's managed space is left out, because
 * it is there to be claimed from.
 */
export function foreignHolders(target: Prefix | Address, daemon: Neighbours): Foreign[] {
  const held = heldBelowParents(target, daemon);
  // Where lapsed space may be claimed as a last resort, it belongs to whoever has won it since.
  const lapsed = daemon.node
    .lapsed(target)
    .filter(
      (each) =>
        !held.some(
          (holder) =>
            holder.parent === each.parent &&
            covers(holder, typeof target === 'object' ? each : prefixAt(target)),
        ),
    );
  return [...lapsed, ...held].filter(({ domain }) => domain !== daemon.config.masc.domain);
}

/**
 * Returns the other domain that holds the address, preferring a child, or undefined if there is none. `isClash` is true
 * if this domain holds the address too and the other domain is not its child.
 */
export function otherDomainOf(
  daemon: Neighbours,
  address: Address,
): { domain: Identifier; isClash: boolean } | undefined {
  const others = foreignHolders(address, daemon);
  const holder = others.findLast(({ role }) => role === Role.CHILD) ?? others.at(-1);
  if (!holder) return undefined;
  const isOurs = heldBelowParents(address, daemon).some(({ domain }) => domain === daemon.config.masc.domain);
  return { domain: holder.domain, isClash: holder.role !== Role.CHILD && isOurs };
}

function heldBelowParents(target: Prefix | Address, { node }: Neighbours): Holder[] {
  return node.holders(target).filter(({ role, pending }) => role !== Role.PARENT && !pending);
}

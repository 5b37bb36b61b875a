// Which other domain holds an address.
import type { Address } from '../address/address.js';
import type { Identifier } from '../address/identifier.js';
import { covers, type Prefix, prefixAt } from '../address/prefix.js';
import type { MascNode } from './node.js';
import type { NodeSettings } from './settings.js';
import type { Holder } from './views.js';
import { Role } from './wire/claim.js';

/** The node whose view of the other domains is asked, and the config that names its own domain. */
export interface Neighbours {
  readonly node: MascNode;
  readonly config: { readonly masc: NodeSettings };
}

type Foreign = Pick<Holder, 'domain' | 'role'>;

/**
 * The other domains that hold the target, after those for which it is kept because their prefix has lapsed: their
 * equipment may still be sending. A parent's managed space is left out, as it is there to be claimed from.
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

/** The innermost of them, and whether this domain holds the address against it. */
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

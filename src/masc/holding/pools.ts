// What a node knows of the space above its domain: the pools that its prefixes come from, and which of its prefixes
// will not be renewed.

import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import { aggregate, overlapsOf, touches, without } from '../../address/prefix-set.js';
import { formatPrefix } from '../../address/text.js';
import type { AddressSpace } from '../claims/address-space.js';
import type { Context } from '../claims/context.js';
import { isFormerParent, TLD_ID } from '../settings.js';
import type { Problem } from '../views.js';
import { type HeldPrefix, heldIn } from './held-prefix.js';

/** Returns the space that one parent could supply: the pools that it has reported, and all that it now offers. */
function poolsOf({ settings, lapses }: Context, parent: Identifier): Prefix[] {
  if (parent === TLD_ID) return [...settings.pools];
  if (parent === settings.domain || isFormerParent(settings, parent)) return [];
  const offers = lapses.spaceOf(parent)?.managed.all() ?? [];
  return [...(lapses.tables.get(parent)?.pools?.pools ?? []), ...offers.filter(({ occupies }) => occupies)];
}

/**
 * Returns the pools of this domain and of its ancestors, aggregated. A parent that is a plain RFC 2909 peer or an older
 * mascd reports no pools, so only what it offers is known.
 */
export function knownPools(context: Context): Prefix[] {
  return aggregate(context.spaces.upper.flatMap(({ parent }) => poolsOf(context, parent)));
}

/**
 * Returns a function that chooses the parent to ask for a prefix. It prefers the parent with the narrowest offer that
 * covers the prefix, and otherwise takes one whose pools overlap it.
 */
export function parentChooser(context: Context): (prefix: Prefix) => AddressSpace | undefined {
  const sources = context.spaces.upper.map((space) => ({
    space,
    pools: aggregate(poolsOf(context, space.parent)),
  }));
  return (prefix) =>
    sources
      .filter(({ pools }) => touches(pools, prefix))
      .sort((a, b) => b.space.association(prefix) - a.space.association(prefix))[0]?.space;
}

/** Reports a problem if child domains use space from a pool that is no longer in this node's config. */
export function missingPool({ spaces, settings, lapses, clock }: Context): Problem[] {
  const space = spaces.find(TLD_ID);
  const isUsed = (prefix: Prefix): boolean =>
    lapses.against(settings.domain, spaces.children, prefix).length > 0 ||
    spaces.children.claims
      .overlapping(prefix)
      .some(({ occupies, domain }) => occupies && domain !== settings.domain);
  const used = space && without(heldIn([space], spaces, clock.wall()), settings.pools).find(isUsed);
  if (!used) return [];
  const text = `Child domains use ${formatPrefix(used)}, which lies in none of this node's pools, so it will not be renewed. Correct "pools", or move their leases before it expires.`;
  return [{ kind: 'pool-missing', text }];
}

/** Returns the managed space that will not be renewed, whether the cause lies in this domain or with an ancestor. */
export function endingSpace(context: Context, managed: readonly HeldPrefix[]): Prefix[] {
  const { settings, spaces, lapses } = context;
  return aggregate(
    spaces.upper.flatMap(({ parent }) => {
      const held = managed.filter(({ space }) => space.parent === parent);
      if (parent === TLD_ID) return without(held, settings.pools);
      if (isFormerParent(settings, parent)) return held;
      return overlapsOf(held, lapses.tables.get(parent)?.pools?.ending ?? []);
    }),
  );
}

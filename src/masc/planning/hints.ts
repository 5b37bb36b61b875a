import { familyOf } from '../../address/address.js';
import { covers, MULTICAST, type Prefix } from '../../address/prefix.js';
import { distinct, subtract, touches } from '../../address/prefix-set.js';
import type { AddressSet } from '../holding/address-set.js';
import type { Domain } from '../holding/domain.js';
import type { Review } from '../holding/review.js';
import type { NodeSettings } from '../settings.js';
import { type Claim, Role } from '../wire/claim.js';

/**
 * A request for a free block of `size` addresses, from a child that found no room in its parent's space (§11.5). The
 * domain's local set asks its managed set for room in the same way.
 */
export interface Hint {
  readonly within: Prefix;
  readonly size: number;
}

export function childHints(
  domain: Domain,
  managed: AddressSet,
  named: readonly Prefix[],
  review: Review,
): Hint[] {
  return domain
    .childHints(review)
    .flatMap(({ hint, size }) =>
      distinct(hintRanges(domain.settings, managed, hint, named)).map((within) => ({ within, size })),
    );
}

/**
 * Returns the ranges in which a child's hint should find room. A hint names no range, so it counts in each that the
 * child could mean: the ranges `named` in demand for children, or else, in a domain that has both pools and parents (a
 * Zone TLD), both its pools and its parents' space (§4.5).
 */
function hintRanges(
  settings: NodeSettings,
  managed: AddressSet,
  hint: Claim,
  named: readonly Prefix[],
): Prefix[] {
  const family = MULTICAST[familyOf(hint.address)];
  const hidden = settings.peers.flatMap(
    (peer) => (peer.localRole === Role.PARENT && peer.domain === hint.domain && peer.beyond) || [],
  );
  const isOpen = (range: Prefix): boolean => covers(family, range) && !touches(hidden, range);
  if (named.some(isOpen)) return named.filter(isOpen);

  const pools = settings.pools.filter((pool) => covers(family, pool));
  const parents = managed.parents.filter(({ isPool }) => !isPool);
  if (hidden.length === 0 && (pools.length === 0 || parents.length === 0)) return [family];
  if (parents.length === 0)
    return pools
      .flatMap((pool) =>
        subtract(pool, hidden)
          .sort((a, b) => a.length - b.length)
          .slice(0, 1),
      )
      .slice(0, 1);
  const outside = subtract(family, [...pools, ...hidden]).sort((a, b) => a.length - b.length);
  const offered = outside.find((range) => parents.some(({ space }) => space.managed.trie.takenIn(range) > 0));
  return [...pools.filter(isOpen), ...(offered ? [offered] : outside.slice(0, 1))];
}

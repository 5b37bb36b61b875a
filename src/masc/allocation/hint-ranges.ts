import { familyOf } from '../../address/address.js';
import { covers, MULTICAST, type Prefix } from '../../address/prefix.js';
import { subtract } from '../../address/prefix-set.js';
import type { Context } from '../claims/context.js';
import { TLD_ID } from '../settings.js';
import { type Claim, Role } from '../wire/claim.js';
import { touches } from './holdings.js';

/**
 * Where a child's hint should find room. A hint names no range, so it counts in each that the child could
 * mean: those `named` for children, or else a Zone TLD's pools and its parents' space alike (§4.5).
 */
export function hintRanges({ settings, spaces }: Context, hint: Claim, named: readonly Prefix[]): Prefix[] {
  const family = MULTICAST[familyOf(hint.address)];
  const hidden = settings.peers.flatMap(
    (peer) => (peer.localRole === Role.PARENT && peer.domain === hint.domain && peer.beyond) || [],
  );
  const isOpen = (range: Prefix): boolean => covers(family, range) && !touches(hidden, range);
  if (named.some(isOpen)) return named.filter(isOpen);

  const pools = settings.pools.filter((pool) => covers(family, pool));
  const parents = spaces.upper.filter(({ parent }) => parent !== TLD_ID);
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
  const offered = outside.find((range) => parents.some(({ managed }) => managed.trie.takenIn(range) > 0));
  return [...pools.filter(isOpen), ...(offered ? [offered] : outside.slice(0, 1))];
}

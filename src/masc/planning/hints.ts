import { familyOf } from '../../address/address.js';
import { covers, lengthFor, MULTICAST, type Prefix } from '../../address/prefix.js';
import { distinct, subtract, touches } from '../../address/prefix-set.js';
import { expiryOf } from '../claims/compare.js';
import type { AddressSet } from '../holding/address-set.js';
import type { Domain } from '../holding/domain.js';
import type { OwnClaim } from '../holding/own-claim.js';
import type { Parent } from '../holding/parent.js';
import type { Review } from '../holding/review.js';
import type { NodeSettings } from '../settings.js';
import { type Claim, Role } from '../wire/claim.js';
import type { Goal } from './goal.js';

/**
 * §11.5: a block for which a child found no room, and so asks its parent to grow. The domain's local set asks its
 * managed set in the same way.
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
 * Where a child's hint should find room. A hint names no range, so it counts in each that the child could
 * mean: those `named` for children, or else a Zone TLD's pools and its parents' space alike (§4.5).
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

/** §11.5: one standing hint per family, repeated when it expires or more is needed. */
export function nextHint(goal: Goal, open: readonly Parent[], hints: readonly Hint[]): OwnClaim[] {
  const { domain, review, random, set } = goal;
  const above = open.filter(({ isPool, isOwnDomain }) => !isPool && !isOwnDomain);
  const known = above.filter(({ space }) => space.parent !== domain.settings.domain);
  const parents = known.length > 0 ? known : above;
  for (const { within, size } of parents.length > 0 ? hints : []) {
    if (domain.settings.pools.some((pool) => covers(pool, within))) continue;
    const address = typeof within.address === 'number' ? 0 : 0n;
    const length = lengthFor(size, address);
    const isAsked = set.parents.some(({ space }) => {
      const last = space.hints.of(domain.settings.domain, address);
      return last?.occupies && last.length <= length && !review.reached(expiryOf(last));
    });
    const parent = parents[Math.floor(random() * parents.length)] as Parent;
    if (!isAsked) return [parent.hint({ address, length })];
  }
  return [];
}

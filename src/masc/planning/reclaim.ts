import { covers, doubled, halves, type Prefix, prefixAt, sizeOf } from '../../address/prefix.js';
import { inside, spanOf, totalSize, without } from '../../address/prefix-set.js';
import type { OwnNeed } from '../holding/needs.js';
import type { OwnClaim } from '../holding/own-claim.js';
import type { Parent } from '../holding/parent.js';
import type { Shortfall } from '../views.js';
import type { Goal } from './goal.js';
import { unmetNeed } from './shortfalls.js';

/** The most claims in one step of a plan. All claims of a step are saved and sent together. */
const CLAIMS_PER_STEP = 256;
/** The operator is shown at most this many of the prefixes that are in use but cannot be claimed again. */
const REPORTED = 16;

/** Plans the claims for space that leases or children use, and that the domain does not hold (holding/needs.ts). */
export function reclaim(goal: Goal): { claims: OwnClaim[]; blocked: Shortfall[] } {
  const { set, review } = goal;
  const claims: OwnClaim[] = [];
  const blocked: Shortfall[] = [];
  if (set.needs.length === 0) return { claims, blocked };
  const coming = [...set.held, ...set.pending.map(({ entry }) => entry)];
  const offers = new Map<Parent, Prefix[]>();

  for (const need of without([...set.needs], coming)) {
    if (claims.length >= CLAIMS_PER_STEP) break;
    if (!set.users.touch(need)) continue;
    const parent = set.parents.find(({ space }) => space.parent === need.parent);
    const made: Prefix[] = [];
    if (parent && parent.reach !== 'none' && parent.refusals.allows(false, review)) {
      const ranges = offers.get(parent) ?? parent.rangesToReclaim();
      offers.set(parent, ranges);
      for (const part of pieces(goal, parent, need, ranges)) {
        // An earlier claim that was widened to the parent's minimum size may already cover this part.
        const isCovered = claims.some(({ entry }) => covers(entry, part));
        const claim = isCovered ? undefined : parent.claim(part, parent.hasDeprecated(part));
        if (claim) claims.push(claim);
        if (claim || isCovered) made.push(part);
        if (claims.length >= CLAIMS_PER_STEP) return { claims, blocked };
      }
    }
    const missing = without<Prefix>([need], made).filter((part) => set.users.touch(part));
    if (missing.length > 0 && blocked.length < REPORTED) {
      const within = prefixAt(need.address, need.length);
      blocked.push({
        set: set.name,
        within,
        addresses: totalSize(missing),
        ...unmetNeed(goal, parent, within),
      });
    }
  }
  return { claims, blocked };
}

/**
 * Yields the parts of `need`, a prefix to be claimed again, that are in use and free to claim, split or widened to
 * sizes that the parent has not refused.
 */
function* pieces({ set }: Goal, parent: Parent, need: OwnNeed, ranges: readonly Prefix[]): Generator<Prefix> {
  const { minSize, maxSize } = parent.refusals;
  const offered = ranges.slice(...spanOf(ranges, need));
  const stack = without(inside(offered, need), parent.occupants(need)).reverse();
  for (let part = stack.pop(); part; part = stack.pop()) {
    if (!set.users.touch(part)) continue;
    if (sizeOf(part) > maxSize) {
      stack.push(...halves(part).reverse());
      continue;
    }
    let prefix = prefixAt(part.address, part.length);
    while (
      sizeOf(prefix) < minSize &&
      parent.fits(doubled(prefix), offered) &&
      parent.lapsed(doubled(prefix)).length === 0
    )
      prefix = doubled(prefix);
    yield prefix;
  }
}

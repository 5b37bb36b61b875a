import { halves, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import {
  aggregate,
  distinctOutermost,
  inside,
  subtract,
  totalSize,
  touches,
  without,
} from '../../address/prefix-set.js';
import { parentOf } from '../holding/address-set.js';
import { deprecate, type OwnClaim } from '../holding/own-claim.js';
import { type Forecast, outermost } from './forecast.js';
import type { Goal } from './goal.js';
import { unplaced } from './increase.js';
import { usableFirst } from './placement.js';
import { LOW_UTILIZATION, PREFIX_TARGET } from './targets.js';

/** Below this utilization a parent gives back even blocks that children use, and so makes those children move. */
const SPARSE = 0.25;
/**
 * A prefix of this many addresses or fewer is not halved, as that would free too little. It is the size of the initial
 * claim in RFC 2909's Appendix B.
 */
const SMALLEST_SPLIT = 256;
/**
 * Space that is claimed for leases may be given back in part once its utilization is below this figure. The number of
 * leases drifts, so the figure is a little above LOW_UTILIZATION.
 */
const TRIM_BELOW = 0.8;

/**
 * Deprecates one block that the domain can do without (§17.1.4, §17.1.5), outside the ranges that are `short` of space.
 * The domain still holds the block until it expires.
 */
export function shrink(goal: Goal, short: readonly Prefix[]): OwnClaim[] {
  const { set, domain } = goal;
  const active = aggregate(set.active);
  if (totalSize(active) < totalSize(set.supply)) return [];
  for (const family of outermost(goal.forecasts)) {
    const block = spareBlock(goal, family, active, short);
    if (!block) continue;
    const entries = new Set(
      set.active.filter((held) => overlaps(held, block)).map(({ entry }) => entry.whole),
    );
    const prefixes = set.active.filter(({ entry }) => entries.has(entry.whole));
    // Every node of the domain picks the same block. Only the node that renews the block deprecates it, and not while a
    // renewal is pending.
    if (prefixes.some((held) => held.entry.node !== domain.settings.node || set.claimed.touches(held)))
      continue;
    const kept = prefixes.flatMap((held) =>
      subtract(held, [block]).map((part) => parentOf(set, held).restate(held, part)),
    );
    const old = new Map(prefixes.map((held) => [held.entry.whole, deprecate(held.space, held.entry)]));
    return [...kept, ...old.values()];
  }
  return [];
}

/** Releases deprecated prefixes that no lease uses any more, rather than wait for them to expire (§5.4). */
export function releaseDrained(goal: Goal, short: readonly Prefix[]): OwnClaim[] {
  const { set, domain, review } = goal;
  const { waitingPeriod } = domain.settings.timers;
  return set.deprecated
    .filter((held) => !touches(short, held))
    .filter((held) => goal.usedIn(held) === 0 && !touches(goal.exact, held) && !set.claimed.touches(held))
    .filter(
      (held) =>
        parentOf(goal.set, held).reach === 'direct' &&
        review.reached(held.entry.timestamp + 2 * waitingPeriod),
    )
    .map((held) => parentOf(set, held).release(held));
}

function spareBlock(
  goal: Goal,
  family: Forecast,
  active: readonly Prefix[],
  short: readonly Prefix[],
): Prefix | undefined {
  const all = inside(active, family.within);
  if (totalSize(all) <= family.keep) return undefined;
  const isSpare = (block: Prefix): boolean =>
    sizeOf(block) >= family.granule &&
    !touches(goal.exact, block) &&
    !touches(short, block) &&
    goal.forecasts.every((forecast) => {
      const lost = totalSize(inside([block], forecast.within));
      return (
        lost === 0 ||
        (forecast.blocks.length === 0 && totalSize(inside(active, forecast.within)) - lost >= forecast.keep)
      );
    }) &&
    (goal.set.isUsedLocally || canVacate(goal, family.within, block));
  const prefixes = all.filter((prefix) => subtract(prefix, goal.exact).length > 0);
  const share = (block: Prefix): number => goal.usedIn(block) / sizeOf(block);
  const best = (blocks: readonly Prefix[]): Prefix | undefined =>
    blocks.filter(isSpare).sort((a, b) => share(a) - share(b) || usableFirst(b, a) || a.length - b.length)[0];

  if (prefixes.length > PREFIX_TARGET) {
    const surplus = best(
      prefixes.toSorted((a, b) => b.length - a.length).slice(0, prefixes.length - PREFIX_TARGET),
    );
    if (surplus) return surplus;
  }
  const utilization = family.used / totalSize(all);
  if (utilization >= (family.granule > 1 ? TRIM_BELOW : LOW_UTILIZATION)) return undefined;
  const mayMove = goal.set.isUsedLocally || utilization < SPARSE;
  // Upper halves are given back first, so that the lower half that is kept can later double into the same space.
  const split = (blocks: readonly Prefix[]): Prefix[] =>
    blocks.filter((block) => sizeOf(block) > SMALLEST_SPLIT).flatMap((block) => halves(block).reverse());
  const halved = split(prefixes);
  // The choices are tried in the order that leaves the fewest prefixes: giving back a whole prefix leaves one fewer, a
  // half leaves as many, and a quarter leaves one more.
  for (const blocks of [
    prefixes.toReversed(),
    halved,
    prefixes.length < PREFIX_TARGET ? split(halved) : [],
  ]) {
    const block = best(blocks.filter((candidate) => mayMove || goal.usedIn(candidate) === 0));
    if (block) return block;
  }
  return undefined;
}

/**
 * Whether the children in `block` would find room in the rest of the managed space. A child with nowhere to go would
 * ask for more, and the domain would claim the same block again.
 */
function canVacate({ domain, set }: Goal, within: Prefix, block: Prefix): boolean {
  const { keptForChildren } = domain;
  if (keptForChildren.touches(block)) return false;
  const childClaims = domain.children
    .overlapping(block)
    .filter((entry) => entry.occupies && !entry.deprecated);
  const rest = without(inside(set.active, within), [
    block,
    ...domain.settings.exclude,
    ...keptForChildren.prefixes,
  ]);
  return unplaced(domain, rest, distinctOutermost(childClaims).map(sizeOf)).length === 0;
}

/** Returns the smallest prefix that covers all that is in use in `held`, or undefined if none of it is. */
export function usedPart(goal: Goal, held: Prefix): Prefix | undefined {
  const isUsed = (prefix: Prefix): boolean => goal.usedIn(prefix) > 0 || touches(goal.exact, prefix);
  if (!isUsed(held)) return undefined;
  const granule = goal.forecasts.reduce((largest, forecast) => Math.max(largest, forecast.granule), 1);
  let part = held;
  while (sizeOf(part) > granule) {
    const [first, second] = halves(part).filter(isUsed);
    if (!first || second) break;
    part = first;
  }
  return part;
}

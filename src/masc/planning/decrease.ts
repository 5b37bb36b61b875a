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

/** A parent makes its children move for the sake of utilization only below this. */
const SPARSE = 0.25;
/** Halving a prefix of this size or less (Appendix B's initial claim) would free only crumbs. */
const SMALLEST_SPLIT = 256;
/** Lease use drifts, so its space is trimmed a little before it falls out of the band. */
const TRIM_BELOW = 0.8;

/**
 * §17.1.4 and §17.1.5: deprecates one block that the domain can do without, outside the ranges that are
 * `short` of space. It is held until it expires.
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
    // Every node of the domain picks the same block, and the one that renews it acts, between two renewals.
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

/** §5.4: deprecated space that leases have left need not wait for its end. */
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
  // Upper halves first, so that what is kept can double back.
  const split = (blocks: readonly Prefix[]): Prefix[] =>
    blocks.filter((block) => sizeOf(block) > SMALLEST_SPLIT).flatMap((block) => halves(block).reverse());
  const halved = split(prefixes);
  // Dropping a prefix leaves one fewer, a half as many, and a quarter one more.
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

/** A child with nowhere to go would ask for more, and get the same block back. */
function canVacate({ domain, set }: Goal, within: Prefix, block: Prefix): boolean {
  const { keptForChildren } = domain;
  if (keptForChildren.touches(block)) return false;
  const tenants = domain.children.overlapping(block).filter((entry) => entry.occupies && !entry.deprecated);
  const rest = without(inside(set.active, within), [
    block,
    ...domain.settings.exclude,
    ...keptForChildren.prefixes,
  ]);
  return unplaced(domain, rest, distinctOutermost(tenants).map(sizeOf)).length === 0;
}

/** The smallest prefix around all that is in use in `held`. */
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

import { halves, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import { aggregate, distinctOutermost, subtract, totalSize } from '../../address/prefix-set.js';
import { unplaced } from './gap.js';
import { touches, without } from './holdings.js';
import { deprecate, type Intent, release, restate } from './intent.js';
import { type Level, marketOf } from './level.js';
import { type Need, outermost } from './needs.js';
import { usableFirst } from './placement.js';
import { LOW_UTILIZATION, PREFIX_TARGET } from './sizes.js';
import { inside } from './stock.js';

/** A parent makes its children move for the sake of utilization only below this. */
const SPARSE = 0.25;
/** Halving a prefix of this size or less (Appendix B's initial claim) would free only crumbs. */
const SMALLEST_SPLIT = 256;
/** Lease use drifts, so its space is trimmed a little before it falls out of the band. */
const TRIM_BELOW = 0.8;

/** §4.3: what lies in a parent's deprecated prefix is deprecated too, so that the next level moves out. */
export function followDeprecation(level: Level): Intent[] {
  const doomed = level.stock.active.filter((piece) => marketOf(level, piece).isActive(piece) === false);
  return [
    ...new Map(doomed.map((piece) => [piece.entry.whole, deprecate(piece.space, piece.entry)])).values(),
  ];
}

/**
 * §17.1.4 and §17.1.5: deprecates one block that the domain can do without, outside the ranges that are
 * `short` of space. It is held until it expires.
 */
export function shrink(level: Level, short: readonly Prefix[]): Intent[] {
  const { stock, context } = level;
  const active = aggregate(stock.active);
  if (totalSize(active) < totalSize(stock.supply)) return [];
  for (const family of outermost(level.needs)) {
    const block = spareBlock(level, family, active, short);
    if (!block) continue;
    const entries = new Set(
      stock.active.filter((piece) => overlaps(piece, block)).map(({ entry }) => entry.whole),
    );
    const pieces = stock.active.filter(({ entry }) => entries.has(entry.whole));
    // Every node of the domain picks the same block, and the one that renews it acts, between two renewals.
    if (pieces.some((piece) => piece.entry.node !== context.settings.node || stock.isPending(piece)))
      continue;
    const kept = pieces.flatMap((piece) =>
      subtract(piece, [block]).map((part) => restate(context, piece.space, piece.entry, part)),
    );
    const old = new Map(pieces.map((piece) => [piece.entry.whole, deprecate(piece.space, piece.entry)]));
    return [...kept, ...old.values()];
  }
  return [];
}

/** §5.4: deprecated space that leases have left need not wait for its end. */
export function releaseDrained(level: Level, short: readonly Prefix[]): Intent[] {
  const { stock, context, agenda } = level;
  const { waitingPeriod } = context.settings.timers;
  return stock.deprecated
    .filter((piece) => !touches(short, piece))
    .filter((piece) => level.usedIn(piece) === 0 && !touches(level.exact, piece) && !stock.isPending(piece))
    .filter(
      (piece) =>
        marketOf(level, piece).reach === 'direct' &&
        agenda.reached(piece.entry.timestamp + 2 * waitingPeriod),
    )
    .map((piece) => release(context, piece.space, piece));
}

function spareBlock(
  level: Level,
  family: Need,
  active: readonly Prefix[],
  short: readonly Prefix[],
): Prefix | undefined {
  const all = inside(active, family.within);
  if (totalSize(all) <= family.keep) return undefined;
  const isSpare = (block: Prefix): boolean =>
    sizeOf(block) >= family.granule &&
    !touches(level.exact, block) &&
    !touches(short, block) &&
    level.needs.every((need) => {
      const lost = totalSize(inside([block], need.within));
      return (
        lost === 0 || (need.blocks.length === 0 && totalSize(inside(active, need.within)) - lost >= need.keep)
      );
    }) &&
    (level.isUsedLocally || canVacate(level, family.within, block));
  const prefixes = all.filter((prefix) => subtract(prefix, level.exact).length > 0);
  const share = (block: Prefix): number => level.usedIn(block) / sizeOf(block);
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
  const mayMove = level.isUsedLocally || utilization < SPARSE;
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
    const block = best(blocks.filter((candidate) => mayMove || level.usedIn(candidate) === 0));
    if (block) return block;
  }
  return undefined;
}

/** A child with nowhere to go would ask for more, and get the same block back. */
function canVacate({ context, stock }: Level, within: Prefix, block: Prefix): boolean {
  const tenants = context.spaces.children.claims
    .overlapping(block)
    .filter((entry) => entry.occupies && !entry.deprecated);
  const rest = without(inside(stock.active, within), [block, ...context.settings.exclude]);
  return unplaced(context, rest, distinctOutermost(tenants).map(sizeOf)).length === 0;
}

import { buddyOf, halves, overlaps, type Prefix, samePrefix, sizeOf } from '../../address/prefix.js';
import { totalSize } from '../../address/prefix-set.js';
import type { Gap } from './gap.js';
import { touches, without } from './holdings.js';
import { type Intent, restate } from './intent.js';
import { type Level, marketOf } from './level.js';
import type { Market } from './market.js';
import type { Need } from './needs.js';
import { expansion, fresh, neighbour, type Placement, type Stall, usableFirst } from './placement.js';
import { LOW_UTILIZATION, PREFIX_TARGET, roundUp } from './sizes.js';
import { inside } from './stock.js';

/** With too many prefixes, a doubling is worth it down to this utilization (§17.1.3). */
const LOWEST_UTILIZATION = 0.5;
/** A parent takes room ahead of its children's use only while this much of a pool stays free. */
const POOL_RESERVE = 0.5;

/** Under a parent's size limit, a large need would otherwise be split into claims without end. */
const MAX_PIECES = 256;

/** Whether the domain has as many small prefixes as it will ask this parent for. */
export function hasEnoughPieces({ stock, exact }: Level, market: Market, wanted: number): boolean {
  return market.refusals.maxSize < wanted && stock.supply.length - exact.length >= MAX_PIECES;
}

export interface Growth {
  readonly intent?: Intent;
  /** The size to ask the parent for, when there is no room for what is wanted. */
  readonly lacking?: number;
}

/** Appendix A: the next claim towards one need. With `takesFragments`, any free space will do. */
export function grow(
  level: Level,
  need: Need,
  gap: Gap,
  markets: readonly Market[],
  takesFragments: boolean,
): Growth {
  const { settings, random } = level.context;
  const supply = inside(level.stock.supply, need.within);
  const movable = supply.filter((prefix) => !level.exact.some((exact) => samePrefix(exact, prefix)));
  const revived = revive(level, need, gap, movable);
  if (revived) return { intent: revived };

  const stalls = markets
    .filter((market) => !hasEnoughPieces(level, market, gap.wanted))
    .map((market) => ({ market, ranges: market.ranges(need.within, settings.exclude) }));
  const choose = (addresses: number, block: number): Placement | undefined =>
    place(level, stalls, movable, totalSize(supply), Math.min(addresses, sizeOf(need.within)), block);
  const claim = (placement?: Placement): Intent | undefined => placement?.market.claim(placement.prefix);

  const ideal = choose(gap.wanted, gap.block);
  const isSpeculative = !level.isUsedLocally && need.blocks.length === 0 && need.desired > need.used;
  if (ideal && !(isSpeculative && drainsPool(ideal, stalls))) {
    const intent = claim(ideal);
    if (intent) return { intent };
  }
  const lacking = Math.min(
    Math.max(sizeFor(gap.wanted, totalSize(supply)), roundUp(gap.missing), gap.block),
    sizeOf(need.within),
  );
  if (gap.missing === 0) return { lacking };
  const atLeast = takesFragments ? need.granule : Math.max(roundUp(gap.missing), gap.block);
  const intent =
    claim(choose(gap.missing, takesFragments ? need.granule : gap.block)) ??
    claim(fresh(stalls, Math.max(roundUp(gap.missing), need.granule), atLeast, random));
  return intent ? { intent } : { lacking };
}

function place(
  level: Level,
  stalls: readonly Stall[],
  supply: readonly Prefix[],
  held: number,
  addresses: number,
  block: number,
): Placement | undefined {
  const { random } = level.context;
  const size = Math.max(sizeFor(addresses, held), block);
  const expanded = expansion(stalls, supply, addresses, block);
  const utilization = expanded ? (held + addresses) / (held + expanded.added) : 0;
  if (expanded && (expanded.added <= size || utilization >= 0.85)) return expanded;
  if (supply.length < PREFIX_TARGET) {
    return (
      neighbour(stalls, supply, size) ??
      (utilization >= LOW_UTILIZATION ? expanded : undefined) ??
      fresh(stalls, size, size, random) ??
      expanded
    );
  }
  if (utilization >= LOWEST_UTILIZATION) return expanded;
  // §17.1.4: one larger prefix takes over from the smallest ones, which are deprecated once it is won.
  const smallest = supply.toSorted((a, b) => b.length - a.length).slice(0, supply.length - PREFIX_TARGET + 1);
  const larger = Math.max(roundUp(totalSize(smallest) + addresses), block);
  return fresh(stalls, larger, larger, random) ?? fresh(stalls, size, size, random) ?? expanded;
}

/** A whole prefix, or half of one where the whole would stand too empty; a neighbour then adds the rest. */
function sizeFor(addresses: number, held: number): number {
  const size = roundUp(addresses);
  return (held + addresses) / (held + size) >= LOW_UTILIZATION ? size : size / 2;
}

function drainsPool({ market, added }: Placement, stalls: readonly Stall[]): boolean {
  if (!market.isPool) return false;
  const ranges = stalls.find((stall) => stall.market === market)?.ranges ?? [];
  const taken = ranges.reduce((sum, range) => sum + market.space.claims.trie.takenIn(range), added);
  return taken > (1 - POOL_RESERVE) * totalSize(ranges);
}

/** Deprecated space can be taken back into use at once, while there is still time to renew it. */
function revive(level: Level, need: Need, gap: Gap, supply: readonly Prefix[]): Intent | undefined {
  const { stock, context } = level;
  const size = Math.max(roundUp(gap.wanted), gap.block);
  // Where only a free block is lacking, space that is taken already would call for the next piece without end.
  const lacksOnlyBlock =
    totalSize(inside(stock.supply, need.within)) >= Math.max(need.desired, need.required);
  const usable = without(stock.deprecated, [...stock.supply, ...level.clashed, ...context.settings.exclude])
    .filter((piece) => overlaps(piece, need.within) && marketOf(level, piece).isActive(piece))
    .filter((piece) => marketOf(level, piece).lastsLongEnough(piece.entry.heldUntil))
    .filter((piece) => piece.entry.heldUntil > piece.entry.timestamp + 2)
    .map((piece) => {
      let part = inside([piece], need.within)[0] as Prefix;
      while (sizeOf(part) > size) {
        const [lower, upper] = halves(part);
        part = (level.usedIn(upper) - level.usedIn(lower) || usableFirst(lower, upper)) > 0 ? upper : lower;
      }
      return { piece, part, merges: touches(supply, buddyOf(part)) };
    })
    .filter(({ part }) => sizeOf(part) >= need.granule)
    .filter(({ part }) => !lacksOnlyBlock || level.usedIn(part) < sizeOf(part))
    .filter(({ merges }) => merges || gap.missing > 0 || supply.length < PREFIX_TARGET)
    .sort(
      (a, b) =>
        usableFirst(a.part, b.part) || a.part.length - b.part.length || Number(b.merges) - Number(a.merges),
    );
  const best = usable[0];
  return best && restate(context, best.piece.space, best.piece.entry, best.part);
}

import { overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import { totalSize } from '../../address/prefix-set.js';
import type { Context } from '../claims/context.js';
import { flatten, without } from './holdings.js';
import type { Need } from './needs.js';
import { lengthFor } from './sizes.js';
import { inside, type Stock } from './stock.js';

/** How far supply falls short of a need. */
export interface Gap {
  /** Addresses to add for comfort, and the largest block that must be among them. */
  readonly wanted: number;
  readonly block: number;
  /** Addresses without which somebody is kept waiting, in whatever pieces. */
  readonly missing: number;
}

export function gapOf(context: Context, need: Need, stock: Stock): Gap {
  const supply = totalSize(inside(stock.supply, need.within));
  let wanted = need.desired - supply;
  let missing = need.required - supply;
  let block = need.granule;
  if (need.blocks.length > 0 && !isOvershadowed(context, stock, need.within)) {
    const { trie } = context.spaces.children.claims;
    // Excluded space is no room for the domain's own use, nor for a child that shares the exclusion.
    const ranges = without(offeredRanges(stock, need.within), context.settings.exclude);
    const left = unplaced(context, ranges, need.blocks);
    const total = (sizes: readonly number[]): number => sizes.reduce((sum, size) => sum + size, 0);
    const spare = total(ranges.map((range) => sizeOf(range) - trie.takenIn(range)));
    block = Math.max(block, left[0] ?? 0);
    wanted = Math.max(wanted, total(left));
    missing = Math.max(missing, total(need.blocks) - spare);
  }
  return { wanted: Math.max(0, wanted, missing), block, missing: Math.max(0, missing) };
}

/** Those of `sizes`, largest first, for which children would find no free block in `ranges`. */
export function unplaced({ spaces }: Context, ranges: readonly Prefix[], sizes: readonly number[]): number[] {
  if (sizes.length === 0) return [];
  const { trie } = spaces.children.claims;
  const largest = sizes.toSorted((a, b) => b - a);
  // Two passes, so that many small blocks cannot hide a large one.
  const free = ranges.flatMap((range) => {
    const maxLength = lengthFor(largest.at(-1) as number, range.address);
    const large = trie.freeBlocks(range, trie.widestFree(range), largest.length);
    const others = trie.freeBlocks(range, maxLength, 4 * largest.length);
    return [...large, ...without(others, large)].map(sizeOf);
  });
  return largest.filter((size) => !place(size, free));
}

/**
 * A child's prefix can outlive the one of ours that it lay in. What is claimed inside it is taken already,
 * so without a pause each claim would call for the next.
 */
function isOvershadowed({ spaces }: Context, stock: Stock, within: Prefix): boolean {
  return stock.pending.some(
    ({ entry, space }) =>
      space !== spaces.children &&
      overlaps(entry, within) &&
      spaces.children.claims
        .overlapping(entry)
        .some((other) => other.occupies && other.length < entry.length),
  );
}

/** A child's claim must lie in one PREFIX_MANAGED, so neighbours that are not yet merged count apart. */
function offeredRanges(stock: Stock, within: Prefix): Prefix[] {
  const coming = stock.pending
    .filter(({ entry }) => !entry.deprecated)
    .map(({ entry, space }) => ({ address: entry.address, length: entry.length, entry, space }));
  const pending = flatten(coming);
  return inside([...pending, ...without(stock.active, pending)], within);
}

/** Best fit, largest first. All sizes are powers of two, so what is left of a block stays aligned. */
function place(size: number, free: number[]): boolean {
  const fitting = free.reduce((best, block) => (block >= size && block < best ? block : best), Infinity);
  if (fitting !== Infinity) free[free.indexOf(fitting)] = fitting - size;
  return fitting !== Infinity;
}

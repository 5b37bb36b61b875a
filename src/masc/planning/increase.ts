import { lengthFor, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import { inside, totalSize, without } from '../../address/prefix-set.js';
import type { AddressSet } from '../holding/address-set.js';
import type { Domain } from '../holding/domain.js';
import { flatten } from '../holding/held-prefix.js';
import type { Forecast } from './forecast.js';

/** By how much an address set must grow to meet a forecast (§17.1.4). */
export interface Increase {
  /**
   * `wanted` is the number of addresses that the domain must claim to meet the forecast. `block` of them must be in a
   * single prefix.
   */
  readonly wanted: number;
  readonly block: number;
  /**
   * The number of addresses that leases, children or configured demand lack right now. Prefixes of any size would do
   * for these.
   */
  readonly missing: number;
}

export function increaseFor(domain: Domain, forecast: Forecast, set: AddressSet): Increase {
  const supply = totalSize(inside(set.supply, forecast.within));
  let wanted = forecast.desired - supply;
  let missing = forecast.required - supply;
  let block = forecast.granule;
  if (forecast.blocks.length > 0 && !isOvershadowed(domain, set, forecast.within)) {
    const { trie } = domain.children;
    // Excluded space does not count as room: neither the domain nor a child with the same exclusion can use it.
    const ranges = without(offeredRanges(set, forecast.within), [
      ...domain.settings.exclude,
      ...domain.keptForChildren.prefixes,
    ]);
    const left = unplaced(domain, ranges, forecast.blocks);
    const total = (sizes: readonly number[]): number => sizes.reduce((sum, size) => sum + size, 0);
    const spare = total(ranges.map((range) => sizeOf(range) - trie.takenIn(range)));
    block = Math.max(block, left[0] ?? 0);
    wanted = Math.max(wanted, total(left));
    missing = Math.max(missing, total(forecast.blocks) - spare);
  }
  return { wanted: Math.max(0, wanted, missing), block, missing: Math.max(0, missing) };
}

/** Returns those block sizes for which children would find no free block in `ranges`, with the largest first. */
export function unplaced(
  { children }: Domain,
  ranges: readonly Prefix[],
  sizes: readonly number[],
): number[] {
  if (sizes.length === 0) return [];
  const { trie } = children;
  const largest = sizes.toSorted((a, b) => b - a);
  // The largest free blocks are looked up separately, so that many small ones cannot crowd them out of a limited
  // search.
  const free = ranges.flatMap((range) => {
    const maxLength = lengthFor(largest.at(-1) as number, range.address);
    const large = trie.freeBlocks(range, trie.widestFree(range), largest.length);
    const others = trie.freeBlocks(range, maxLength, 4 * largest.length);
    return [...large, ...without(others, large)].map(sizeOf);
  });
  return largest.filter((size) => !place(size, free));
}

/**
 * Whether one of our pending claims for managed space lies inside a wider prefix that a child holds. That happens when
 * the child's prefix outlives ours. Winning such a claim adds no free room, so children's requests for room are ignored
 * meanwhile. Otherwise each claim would call for another.
 */
function isOvershadowed({ children }: Domain, set: AddressSet, within: Prefix): boolean {
  return set.pending.some(
    ({ entry }) =>
      set.name === 'managed' &&
      overlaps(entry, within) &&
      children.overlapping(entry).some((other) => other.occupies && other.length < entry.length),
  );
}

/**
 * Returns the active and pending prefixes in which children could claim. A child's claim must lie in one
 * PREFIX_MANAGED, so adjacent prefixes that are not yet merged stay separate.
 */
function offeredRanges(set: AddressSet, within: Prefix): Prefix[] {
  const coming = set.pending
    .filter(({ entry }) => !entry.deprecated)
    .map(({ entry, space }) => ({ address: entry.address, length: entry.length, entry, space }));
  const pending = flatten(coming);
  return inside([...pending, ...without(set.active, pending)], within);
}

/**
 * Takes `size` addresses from the smallest block in `free` that has room, and returns whether there was one. All sizes
 * are powers of two and are placed largest first, so the rest of a block stays aligned.
 */
function place(size: number, free: number[]): boolean {
  const fitting = free.reduce((best, block) => (block >= size && block < best ? block : best), Infinity);
  if (fitting !== Infinity) free[free.indexOf(fitting)] = fitting - size;
  return fitting !== Infinity;
}

import { lengthFor, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import { inside, totalSize, without } from '../../address/prefix-set.js';
import type { AddressSet } from '../holding/address-set.js';
import type { Domain } from '../holding/domain.js';
import { flatten } from '../holding/held-prefix.js';
import type { Forecast } from './forecast.js';

/** §17.1.4: by how much an address set must grow to meet a forecast. */
export interface Increase {
  /** Addresses to add for comfort, and the largest block that must be among them. */
  readonly wanted: number;
  readonly block: number;
  /** Addresses without which somebody is kept waiting, in whatever prefixes. */
  readonly missing: number;
}

export function increaseFor(domain: Domain, forecast: Forecast, set: AddressSet): Increase {
  const supply = totalSize(inside(set.supply, forecast.within));
  let wanted = forecast.desired - supply;
  let missing = forecast.required - supply;
  let block = forecast.granule;
  if (forecast.blocks.length > 0 && !isOvershadowed(domain, set, forecast.within)) {
    const { trie } = domain.children;
    // Excluded space is no room for the domain's own use, nor for a child that shares the exclusion.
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

/** Those of `sizes`, largest first, for which children would find no free block in `ranges`. */
export function unplaced(
  { children }: Domain,
  ranges: readonly Prefix[],
  sizes: readonly number[],
): number[] {
  if (sizes.length === 0) return [];
  const { trie } = children;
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
function isOvershadowed({ children }: Domain, set: AddressSet, within: Prefix): boolean {
  return set.pending.some(
    ({ entry }) =>
      set.name === 'managed' &&
      overlaps(entry, within) &&
      children.overlapping(entry).some((other) => other.occupies && other.length < entry.length),
  );
}

/** A child's claim must lie in one PREFIX_MANAGED, so neighbours that are not yet merged count apart. */
function offeredRanges(set: AddressSet, within: Prefix): Prefix[] {
  const coming = set.pending
    .filter(({ entry }) => !entry.deprecated)
    .map(({ entry, space }) => ({ address: entry.address, length: entry.length, entry, space }));
  const pending = flatten(coming);
  return inside([...pending, ...without(set.active, pending)], within);
}

/** Best fit, largest first. All sizes are powers of two, so what is left of a block stays aligned. */
function place(size: number, free: number[]): boolean {
  const fitting = free.reduce((best, block) => (block >= size && block < best ? block : best), Infinity);
  if (fitting !== Infinity) free[free.indexOf(fitting)] = fitting - size;
  return fitting !== Infinity;
}

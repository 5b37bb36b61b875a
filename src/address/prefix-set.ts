import {
  buddyOf,
  comparePrefixes,
  covers,
  doubled,
  halves,
  overlaps,
  type Prefix,
  samePrefix,
  sizeOf,
} from './prefix.js';

/** What is left of `prefix` without `holes`, as the fewest prefixes, in address order. */
export function subtract(prefix: Prefix, holes: readonly Prefix[]): Prefix[] {
  const inside = holes.filter((hole) => overlaps(hole, prefix));
  if (inside.length === 0) return [{ address: prefix.address, length: prefix.length }];
  if (inside.some((hole) => hole.length <= prefix.length)) return [];
  return halves(prefix).flatMap((half) => subtract(half, inside));
}

/** The same addresses as the fewest prefixes, in address order. */
export function aggregate(prefixes: readonly Prefix[]): Prefix[] {
  const result: Prefix[] = [];
  for (const { address, length } of prefixes.toSorted(comparePrefixes)) {
    let prefix: Prefix = { address, length };
    let last = result.at(-1);
    if (last && covers(last, prefix)) continue;
    for (; last && prefix.length > 0 && samePrefix(last, buddyOf(prefix)); last = result.at(-1)) {
      result.pop();
      prefix = doubled(prefix);
    }
    result.push(prefix);
  }
  return result;
}

/** The number of addresses in prefixes that do not overlap. */
export function totalSize(prefixes: readonly Prefix[]): number {
  return prefixes.reduce((sum, prefix) => sum + sizeOf(prefix), 0);
}

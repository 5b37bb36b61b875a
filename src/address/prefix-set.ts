import {
  buddyOf,
  comparePrefixes,
  covers,
  doubled,
  halves,
  intersection,
  overlaps,
  type Prefix,
  samePrefix,
  sizeOf,
} from './prefix.js';

/** Returns the addresses of `prefix` that are in none of the `holes`, as the fewest prefixes, in address order. */
export function subtract(prefix: Prefix, holes: readonly Prefix[]): Prefix[] {
  const left: Prefix[] = [];
  const visit = (part: Prefix, near: readonly Prefix[]): void => {
    const inside = near.filter((hole) => overlaps(hole, part));
    if (inside.length === 0) left.push(part);
    else if (inside.every((hole) => hole.length > part.length))
      for (const half of halves(part)) visit(half, inside);
  };
  visit({ address: prefix.address, length: prefix.length }, holes);
  return left;
}

/** Merges prefixes into the fewest prefixes that hold the same addresses, in address order. */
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

/**
 * Drops each prefix that lies inside another, and sorts the rest. Unlike `aggregate`, it does not merge neighbouring
 * prefixes.
 */
export function distinctOutermost<T extends Prefix>(prefixes: readonly T[]): T[] {
  const kept: T[] = [];
  for (const prefix of prefixes.toSorted(comparePrefixes)) {
    const last = kept.at(-1);
    if (!last || !overlaps(last, prefix)) kept.push(prefix);
  }
  return kept;
}

/**
 * Returns the slice bounds of the entries that overlap `prefix`. The list must be sorted, and its entries must not
 * overlap each other.
 */
export function spanOf(prefixes: readonly Prefix[], prefix: Prefix): [start: number, end: number] {
  let [start, end] = [0, prefixes.length];
  while (start < end) {
    const middle = (start + end) >> 1;
    const other = prefixes[middle] as Prefix;
    if (overlaps(other, prefix) || comparePrefixes(prefix, other) < 0) end = middle;
    else start = middle + 1;
  }
  while (end < prefixes.length && overlaps(prefixes[end] as Prefix, prefix)) end++;
  return [start, end];
}

/** Returns whether two lists hold the same addresses. Both lists must come from `aggregate`. */
export function sameAddresses(a: readonly Prefix[], b: readonly Prefix[]): boolean {
  return a.length === b.length && a.every((prefix, at) => samePrefix(prefix, b[at] as Prefix));
}

/**
 * A `PrefixSet` is a fixed set of addresses for repeated overlap tests. Each test costs a binary search instead of a
 * scan.
 */
export class PrefixSet {
  readonly prefixes: readonly Prefix[];

  constructor(prefixes: readonly Prefix[]) {
    this.prefixes = aggregate(prefixes);
  }

  overlapping(prefix: Prefix): Prefix[] {
    return this.prefixes.slice(...spanOf(this.prefixes, prefix));
  }

  touches(prefix: Prefix): boolean {
    return this.overlapping(prefix).length > 0;
  }

  covers(prefix: Prefix): boolean {
    return this.overlapping(prefix).some((other) => covers(other, prefix));
  }
}

/** Returns the total number of addresses in the prefixes, which must not overlap. */
export function totalSize(prefixes: readonly Prefix[]): number {
  return prefixes.reduce((sum, prefix) => sum + sizeOf(prefix), 0);
}

/** Cuts the `holes` out of each item's prefix. Each remaining piece keeps the item's other fields. */
export function without<T extends Prefix>(items: T[], holes: readonly Prefix[]): T[] {
  if (holes.length === 0) return items;
  const set = new PrefixSet(holes);
  return items.flatMap((item) => {
    const inside = set.overlapping(item);
    return inside.length === 0 ? [item] : subtract(item, inside).map((part) => ({ ...item, ...part }));
  });
}

/** Returns the pieces of each item's prefix that lie in the `holes`. Each piece keeps the item's other fields. */
export function overlapsOf<T extends Prefix>(items: T[], holes: readonly Prefix[]): T[] {
  if (holes.length === 0) return [];
  const set = new PrefixSet(holes);
  return items.flatMap((item) =>
    set.overlapping(item).map((hole) => ({ ...item, ...intersection(item, hole) })),
  );
}

export function touches(prefixes: readonly Prefix[], prefix: Prefix): boolean {
  return prefixes.some((other) => overlaps(other, prefix));
}

/** Returns the parts of `prefixes` that lie within `range`. */
export function inside(prefixes: readonly Prefix[], range: Prefix): Prefix[] {
  return prefixes.filter((prefix) => overlaps(prefix, range)).map((prefix) => intersection(prefix, range));
}

/** Drops repeated prefixes, and keeps the order of the rest. */
export function distinct(prefixes: readonly Prefix[]): Prefix[] {
  const kept: Prefix[] = [];
  for (const prefix of prefixes) if (!kept.some((other) => samePrefix(other, prefix))) kept.push(prefix);
  return kept;
}

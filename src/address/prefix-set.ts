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

/** What is left of `prefix` without `holes`, as the fewest prefixes, in address order. */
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

/** Without those that lie in another. Unlike `aggregate`, it leaves neighbours apart. */
export function distinctOutermost(prefixes: readonly Prefix[]): Prefix[] {
  const kept: Prefix[] = [];
  for (const prefix of prefixes.toSorted(comparePrefixes)) {
    const last = kept.at(-1);
    if (!last || !overlaps(last, prefix)) kept.push(prefix);
  }
  return kept;
}

/** Where those that overlap `prefix` start and end, among prefixes that are in order and do not overlap each other. */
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

/** Whether two aggregated lists have the same addresses. */
export function sameAddresses(a: readonly Prefix[], b: readonly Prefix[]): boolean {
  return a.length === b.length && a.every((prefix, at) => samePrefix(prefix, b[at] as Prefix));
}

/** Addresses that are asked about many times. Each question costs a binary search, not a scan. */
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

/** The number of addresses in prefixes that do not overlap. */
export function totalSize(prefixes: readonly Prefix[]): number {
  return prefixes.reduce((sum, prefix) => sum + sizeOf(prefix), 0);
}

/** Cuts `holes` out of each item, and keeps its other fields. */
export function without<T extends Prefix>(items: T[], holes: readonly Prefix[]): T[] {
  if (holes.length === 0) return items;
  const set = new PrefixSet(holes);
  return items.flatMap((item) => {
    const inside = set.overlapping(item);
    return inside.length === 0 ? [item] : subtract(item, inside).map((part) => ({ ...item, ...part }));
  });
}

/** The parts of each item that `without` would cut out. */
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

/** The parts of `prefixes` that lie within `range`. */
export function inside(prefixes: readonly Prefix[], range: Prefix): Prefix[] {
  return prefixes.filter((prefix) => overlaps(prefix, range)).map((prefix) => intersection(prefix, range));
}

/** Each prefix once, in the order given. */
export function distinct(prefixes: readonly Prefix[]): Prefix[] {
  const kept: Prefix[] = [];
  for (const prefix of prefixes) if (!kept.some((other) => samePrefix(other, prefix))) kept.push(prefix);
  return kept;
}

import { type Address, compareAddresses, inOrder, offset, widthOf } from './address.js';
import { lastAddress, type Prefix, prefixAt } from './prefix.js';

/**
 * A range is a run of consecutive addresses of one family, with both ends included. Scopes are ranges, because they
 * need not be prefixes.
 */
export interface Range {
  readonly first: Address;
  readonly last: Address;
}

export function rangeOf(prefix: Prefix): Range {
  return { first: prefix.address, last: lastAddress(prefix) };
}

/**
 * Returns whether the address lies in the range. The families need not be compared, because every IPv6 multicast
 * address is far above every IPv4 address.
 */
export function contains(range: Range, address: Address): boolean {
  return range.first <= address && address <= range.last;
}

export function sameRange(a: Range, b: Range): boolean {
  return a.first === b.first && a.last === b.last;
}

/** Returns the number of addresses in the range. The number is rounded if it exceeds 2^53. */
export function lengthOf({ first, last }: Range): number {
  return Number(BigInt(last) - BigInt(first)) + 1;
}

export function overlapOf(a: Range, b: Range): Range | undefined {
  const [, first] = inOrder(a.first, b.first);
  const [last] = inOrder(a.last, b.last);
  return first <= last ? { first, last } : undefined;
}

/** Returns the parts of `range` that are in none of the `holes`, in address order. */
export function remainder(range: Range, holes: readonly Range[]): Range[] {
  const parts: Range[] = [];
  let { first } = range;
  for (const hole of joined(holes.filter((hole) => hole.first <= range.last && range.first <= hole.last))) {
    if (first < hole.first) parts.push({ first, last: offset(hole.first, -1) });
    first = offset(hole.last, 1);
  }
  return first <= range.last ? [...parts, { first, last: range.last }] : parts;
}

/**
 * Returns whether every address of `inner` is in `outer`. The sorted lists are compared in one pass, because clashes
 * can make both long.
 */
export function containsAll(outer: readonly Range[], inner: readonly Range[]): boolean {
  const runs = joined(outer).values();
  let run: Range | undefined = runs.next().value;
  return joined(inner).every(({ first, last }) => {
    while (run && run.last < first) run = runs.next().value;
    return run !== undefined && run.first <= first && last <= run.last;
  });
}

/** Merges ranges that overlap or touch, and returns the result in address order. */
function joined(ranges: readonly Range[]): Range[] {
  const runs: { first: Address; last: Address }[] = [];
  for (const { first, last } of ranges.toSorted((a, b) => compareAddresses(a.first, b.first))) {
    const open = runs.at(-1);
    if (!open || offset(open.last, 1) < first) runs.push({ first, last });
    else if (open.last < last) open.last = last;
  }
  return runs;
}

/** Splits a range into the fewest prefixes that hold its addresses, in address order. */
export function prefixesOf({ first, last }: Range): Prefix[] {
  const prefixes: Prefix[] = [];
  for (let start = first; start <= last; ) {
    let prefix = prefixAt(start, widthOf(start));
    for (
      let wider = prefixAt(start, prefix.length - 1);
      wider.address === start && lastAddress(wider) <= last;
      wider = prefixAt(start, prefix.length - 1)
    ) {
      prefix = wider;
    }
    prefixes.push(prefix);
    start = offset(lastAddress(prefix), 1);
  }
  return prefixes;
}

/** Joins each run of consecutive addresses in the list into a range. The list is not sorted first. */
export function rangesOf(addresses: readonly Address[]): Range[] {
  const ranges: { first: Address; last: Address }[] = [];
  for (const address of addresses) {
    const open = ranges.at(-1);
    if (open && offset(open.last, 1) === address) open.last = address;
    else ranges.push({ first: address, last: address });
  }
  return ranges;
}

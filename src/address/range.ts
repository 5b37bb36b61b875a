import { type Address, inOrder, offset, widthOf } from './address.js';
import { lastAddress, type Prefix, prefixAt } from './prefix.js';

/** Consecutive addresses of one family, both ends included. Scopes need not be prefixes. */
export interface Range {
  readonly first: Address;
  readonly last: Address;
}

export function rangeOf(prefix: Prefix): Range {
  return { first: prefix.address, last: lastAddress(prefix) };
}

/** The families cannot mix: an IPv6 multicast address is far above any IPv4 one. */
export function contains(range: Range, address: Address): boolean {
  return range.first <= address && address <= range.last;
}

export function sameRange(a: Range, b: Range): boolean {
  return a.first === b.first && a.last === b.last;
}

/** Rounded where it passes 2^53. */
export function lengthOf({ first, last }: Range): number {
  return Number(BigInt(last) - BigInt(first)) + 1;
}

export function overlapOf(a: Range, b: Range): Range | undefined {
  const [, first] = inOrder(a.first, b.first);
  const [last] = inOrder(a.last, b.last);
  return first <= last ? { first, last } : undefined;
}

/** What is left of `range` without `holes`, in order. */
export function remainder(range: Range, holes: readonly Range[]): Range[] {
  return holes.reduce<Range[]>(
    (parts, hole) =>
      parts.flatMap((part) => {
        if (!overlapOf(part, hole)) return [part];
        const before = part.first < hole.first ? [{ first: part.first, last: offset(hole.first, -1) }] : [];
        return part.last > hole.last ? [...before, { first: offset(hole.last, 1), last: part.last }] : before;
      }),
    [{ first: range.first, last: range.last }],
  );
}

/** The same addresses as the fewest prefixes, in order. */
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

/** Runs of consecutive addresses, in the order given. */
export function rangesOf(addresses: readonly Address[]): Range[] {
  const ranges: { first: Address; last: Address }[] = [];
  for (const address of addresses) {
    const open = ranges.at(-1);
    if (open && offset(open.last, 1) === address) open.last = address;
    else ranges.push({ first: address, last: address });
  }
  return ranges;
}

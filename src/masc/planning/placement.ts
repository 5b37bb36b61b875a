import { nextUsable } from '../../address/groups.js';
import {
  buddyOf,
  doubled,
  halves,
  lastAddress,
  lengthFor,
  type Prefix,
  sizeOf,
} from '../../address/prefix.js';
import { subtract, totalSize, without } from '../../address/prefix-set.js';
import type { Random } from '../../time/random.js';
import type { Parent } from '../holding/parent.js';

/** How many equally good blocks a random choice is made among. */
const CANDIDATES = 256;

/** The parts of a parent's managed space that suit one forecast. */
export interface Offer {
  readonly parent: Parent;
  readonly ranges: readonly Prefix[];
}

export interface Placement {
  readonly parent: Parent;
  readonly prefix: Prefix;
  /** The addresses that it adds to the domain's supply. */
  readonly added: number;
}

/** §17.1.1: the smallest expansion of a prefix that adds `addresses`, with `block` of them in one piece. */
export function expansion(
  offers: readonly Offer[],
  supply: readonly Prefix[],
  addresses: number,
  block: number,
): Placement | undefined {
  let best: Placement | undefined;
  for (const { parent, ranges } of offers) {
    // In IPv6 each of many prefixes can double a hundred times, and most of those chains meet.
    const tried = new Set<string>();
    for (const base of supply) {
      for (let prefix = doubled(base); parent.fits(prefix, ranges); prefix = doubled(prefix)) {
        if (sizeOf(prefix) > parent.refusals.maxSize) break;
        if (sizeOf(prefix) < Math.max(addresses, block)) continue;
        const key = `${prefix.address}/${prefix.length}`;
        if (tried.has(key)) break;
        tried.add(key);
        const parts = subtract(prefix, supply);
        const added = totalSize(parts);
        if (added < addresses || !parts.some((part) => sizeOf(part) >= block)) continue;
        if (added < (best?.added ?? Infinity)) best = { parent, prefix, added };
        break;
      }
    }
  }
  return best;
}

/** §17.1.4: a smaller prefix in the free buddy of a held one, so that the two can aggregate one day. */
export function neighbour(
  offers: readonly Offer[],
  supply: readonly Prefix[],
  size: number,
): Placement | undefined {
  for (const base of supply.toSorted((a, b) => a.length - b.length)) {
    const buddy = buddyOf(base);
    for (const { parent, ranges } of offers) {
      const added = allowedSize(parent, size);
      const isFree = parent.fits(buddy, ranges) && parent.space.claims.trie.takenIn(buddy) === 0;
      if (added <= sizeOf(buddy) && isFree) return { parent, prefix: start(buddy, added), added };
    }
  }
  return undefined;
}

/**
 * §17.1.1: at the start of a block chosen at random among the largest free ones, which leaves the most room
 * to double. If those are smaller than `size`, a whole one will do, down to `atLeast`.
 */
export function fresh(
  offers: readonly Offer[],
  size: number,
  atLeast: number,
  random: Random,
): Placement | undefined {
  const ranges = offers.flatMap(({ parent, ranges }) =>
    ranges.map((range) => ({ parent, range, widest: parent.space.claims.trie.widestFree(range) })),
  );
  const widest = ranges.reduce((length, range) => Math.min(length, range.widest), Infinity);
  const blocks = ranges
    .filter((range) => range.widest === widest && widest !== Infinity)
    .slice(0, CANDIDATES)
    .flatMap(({ parent, range }) =>
      parent.space.claims.trie
        .freeBlocks(range, widest, CANDIDATES, random)
        .map((block) => ({ parent, block })),
    )
    .filter(({ parent, block }) => sizeOf(block) >= allowedSize(parent, atLeast));
  const usable = blocks.filter(({ block }) => isUsable(block));
  if (usable.length === 0 && blocks.length > 0) {
    const holes = blocks.map(({ block }) => block);
    const rest = offers.map(({ parent, ranges }) => ({
      parent,
      ranges: without([...ranges], holes).filter(isUsable),
    }));
    const elsewhere = fresh(rest, size, atLeast, random);
    if (elsewhere) return elsewhere;
  }
  const choices = usable.length > 0 ? usable : blocks;
  const choice = choices[Math.floor(random() * choices.length)];
  if (!choice) return undefined;
  const added = Math.min(allowedSize(choice.parent, size), sizeOf(choice.block));
  const block = choice.parent.isBlind ? anywhere(choice.block, added, random) : choice.block;
  return { parent: choice.parent, prefix: start(block, added), added };
}

/** Siblings that cannot be heard are most likely at the start of a block, where §17.1.1 would put us too. */
function anywhere(block: Prefix, size: number, random: Random): Prefix {
  let part = block;
  while (sizeOf(part) > size) {
    const [lower, upper] = halves(part);
    part = part === block || !isUsable(lower) || random() < 0.5 ? upper : lower;
  }
  return part;
}

function allowedSize({ refusals }: Parent, size: number): number {
  return Math.max(refusals.minSize, Math.min(size, refusals.maxSize));
}

/** Whether any of its addresses can be leased. In IPv6, none in the lower half of a /96 can. */
function isUsable(prefix: Prefix): boolean {
  return nextUsable(prefix.address) <= lastAddress(prefix);
}

export function usableFirst(a: Prefix, b: Prefix): number {
  return Number(isUsable(b)) - Number(isUsable(a));
}

/** The start of the block, unless applications could not use that and the block has room further on. */
function start(block: Prefix, size: number): Prefix {
  const usable = nextUsable(block.address);
  const skipped = Number(BigInt(usable) - BigInt(block.address));
  const address = skipped >= size && skipped < sizeOf(block) ? usable : block.address;
  return { address, length: lengthFor(size, address) };
}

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

/** The most free blocks of equal size that a random choice is made among. */
const CANDIDATES = 256;

/** The ranges of one parent's managed space in which the claim that is being planned may lie. */
export interface Offer {
  readonly parent: Parent;
  readonly ranges: readonly Prefix[];
}

export interface Placement {
  readonly parent: Parent;
  readonly prefix: Prefix;
  /** How many addresses the prefix adds to the domain's supply. */
  readonly added: number;
}

/** Finds the smallest expansion of a held prefix that adds `addresses`, with `block` of them in one piece (§17.1.1). */
export function expansion(
  offers: readonly Offer[],
  supply: readonly Prefix[],
  addresses: number,
  block: number,
): Placement | undefined {
  let best: Placement | undefined;
  for (const { parent, ranges } of offers) {
    // Each expansion is tried only once. In IPv6 each of many prefixes can double a hundred times, and most of them
    // soon reach the same larger prefixes.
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

/**
 * Finds a prefix inside the free buddy of a held prefix, so that the two can be aggregated one day (§17.1.4). A
 * prefix's buddy is the other half of the prefix that is twice its size.
 */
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
 * Places a new prefix at the start of a block chosen at random among the largest free ones, which leaves the most room
 * to double it (§17.1.1). If those blocks are smaller than `size`, one is taken whole, provided that it has `atLeast`
 * addresses.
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

/**
 * Picks a random place in the upper half of a block. Siblings that cannot be heard have most likely claimed the start
 * of the block, since §17.1.1 places every claim there.
 */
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

/** Whether any address of a prefix can be leased. In IPv6, no address in the lower half of a /96 can. */
function isUsable(prefix: Prefix): boolean {
  return nextUsable(prefix.address) <= lastAddress(prefix);
}

export function usableFirst(a: Prefix, b: Prefix): number {
  return Number(isUsable(b)) - Number(isUsable(a));
}

/**
 * Returns a prefix of `size` addresses at the start of a block, or at its first address that can be leased if the
 * prefix would otherwise have none.
 */
function start(block: Prefix, size: number): Prefix {
  const usable = nextUsable(block.address);
  const skipped = Number(BigInt(usable) - BigInt(block.address));
  const address = skipped >= size && skipped < sizeOf(block) ? usable : block.address;
  return { address, length: lengthFor(size, address) };
}

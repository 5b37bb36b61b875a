// These functions work out the grid's zoom levels. The grid shows one prefix as up to 256 cells, and at the
// closest zoom each cell is one group.
import { type Address, commonBits, widthOf } from '../../address/address.js';
import { covers, isMulticast, type Prefix, prefixAt } from '../../address/prefix.js';
import type { Range } from '../../address/range.js';
import { parseStreamUrl } from '../../address/stream-url.js';
import { parseRange } from '../../address/text.js';

const STEP = 8;

/** Returns the smallest prefix that covers a range. */
export function around({ first, last }: Range): Prefix {
  return prefixAt(first, commonBits(first, last));
}

/**
 * Returns the multicast prefix that covers what the user typed: a prefix, a range, a group or a stream's URL.
 * Any other text gives undefined.
 */
export function prefixIn(text: string | undefined): Prefix | undefined {
  if (!text) return undefined;
  const url = parseStreamUrl(text);
  try {
    const prefix = url ? prefixAt(url.address) : around(parseRange(text));
    return isMulticast(prefix) ? prefix : undefined;
  } catch {
    return undefined;
  }
}

export function isGroup({ address, length }: Prefix): boolean {
  return length === widthOf(address);
}

export function cellAt(view: Prefix, address: Address): Prefix {
  return prefixAt(address, Math.min(view.length + STEP, widthOf(address)));
}

/**
 * Returns the prefix that the grid shows when it zooms to this one. The grid never shows fewer than 256
 * groups.
 */
export function viewOf({ address, length }: Prefix): Prefix {
  return prefixAt(address, Math.min(length, widthOf(address) - STEP));
}

/**
 * Returns the breadcrumb trail above the prefix `view`, widest first: those of `spaces` (pools, managed prefixes and
 * lease ranges) that contain it, and up to two zoom levels in between.
 */
export function trailTo(view: Prefix, spaces: readonly Prefix[]): Prefix[] {
  const lengths = new Set(spaces.filter((space) => covers(space, view)).map(({ length }) => length));
  const widest = Math.min(...lengths);
  const steps = [view.length - STEP, view.length - 2 * STEP].filter((length) => length > widest + STEP / 2);
  return [...new Set([...lengths, ...steps])]
    .filter((length) => length < view.length)
    .sort((a, b) => a - b)
    .map((length) => prefixAt(view.address, length));
}

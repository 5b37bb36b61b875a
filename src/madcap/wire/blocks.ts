import { type Address, offset } from '../../address/address.js';
import type { Block } from './message.js';

/** Packs addresses into runs of consecutive ones, for a List of Address Ranges (RFC 2730 §3.11). */
export function blocksOf(addresses: readonly Address[]): Block[] {
  const blocks: { first: Address; size: number }[] = [];
  for (const address of addresses) {
    const open = blocks.at(-1);
    if (open && open.size < 0xffff && offset(open.first, open.size) === address) open.size++;
    else blocks.push({ first: address, size: 1 });
  }
  return blocks;
}

/**
 * Counts the addresses in `blocks`. Check the count before calling `addressesIn`, since one datagram can name 700
 * million addresses.
 */
export function countIn(blocks: readonly Block[]): number {
  return blocks.reduce((sum, { size }) => sum + size, 0);
}

export function addressesIn(blocks: readonly Block[]): Address[] {
  return blocks.flatMap(({ first, size }) =>
    Array.from({ length: size }, (_, index) => offset(first, index)),
  );
}

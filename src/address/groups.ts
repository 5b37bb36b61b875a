import type { Address } from './address.js';

const DYNAMIC_GROUP_IDS = 0x80000000n;

/** Returns whether the address is a multicast group, that is, inside 224.0.0.0/4 or ff00::/8. */
export function isGroup(address: Address): boolean {
  return typeof address === 'number' ? address >>> 28 === 0xe : address >> 120n === 0xffn;
}

/**
 * Returns the first address at or after `address` that is fit to be leased. In IPv4, x.0.0.y and x.128.0.y are skipped,
 * because they share the Ethernet addresses of 224.0.0.y, which switches flood to all ports. In IPv6, dynamic group IDs
 * start at 0x80000000 (RFC 3307 §4.3).
 */
export function nextUsable(address: Address): Address {
  if (typeof address === 'number') return isFlooded(address) ? ((address | 0xff) >>> 0) + 1 : address;
  return address & DYNAMIC_GROUP_IDS ? address : (address & ~0xffffffffn) | DYNAMIC_GROUP_IDS;
}

/**
 * Returns a key that two groups share exactly if they have the same Ethernet address. That address is made from the low
 * 23 bits of an IPv4 group, or the low 32 bits of an IPv6 group.
 */
export function ethernetKey(address: Address): number {
  return typeof address === 'number' ? address & 0x7fffff : -1 - Number(address & 0xffffffffn);
}

/** Returns whether the group shares an Ethernet address with 224.0.0.0/24, so that switches flood it to all ports. */
export function isFlooded(address: Address): boolean {
  return typeof address === 'number' && (address & 0x7fff00) === 0;
}

/**
 * Returns all 32 IPv4 groups that have the same Ethernet address as the given group, itself included (RFC 1112 §6.4).
 */
export function ethernetTwins(address: number): number[] {
  return Array.from({ length: 32 }, (_, high) => 0xe0000000 + high * 0x800000 + (address & 0x7fffff));
}

export function formatEthernet(address: Address): string {
  const bits =
    typeof address === 'number'
      ? 0x01005e000000 + ethernetKey(address)
      : 0x333300000000 - 1 - ethernetKey(address);
  return bits
    .toString(16)
    .padStart(12, '0')
    .replace(/..(?!$)/g, '$&:');
}

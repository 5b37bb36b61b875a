import type { Address } from './address.js';

const DYNAMIC_GROUP_IDS = 0x80000000n;

/** Whether it is a multicast address. */
export function isGroup(address: Address): boolean {
  return typeof address === 'number' ? address >>> 28 === 0xe : address >> 120n === 0xffn;
}

/**
 * The first address from `address` on that suits a dynamic group. In IPv4, x.0.0.y and x.128.0.y have the
 * Ethernet addresses of 224.0.0.y, which switches flood. In IPv6, dynamic group IDs start at 0x80000000 (RFC 3307 §4.3).
 */
export function nextUsable(address: Address): Address {
  if (typeof address === 'number') return isFlooded(address) ? ((address | 0xff) >>> 0) + 1 : address;
  return address & DYNAMIC_GROUP_IDS ? address : (address & ~0xffffffffn) | DYNAMIC_GROUP_IDS;
}

/** Equal for groups with one Ethernet address: the low 23 bits map for IPv4, the low 32 for IPv6. */
export function ethernetKey(address: Address): number {
  return typeof address === 'number' ? address & 0x7fffff : -1 - Number(address & 0xffffffffn);
}

export function isFlooded(address: Address): boolean {
  return typeof address === 'number' && (address & 0x7fff00) === 0;
}

/** The 32 IPv4 groups that have the Ethernet address of this one (RFC 1112 §6.4). */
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

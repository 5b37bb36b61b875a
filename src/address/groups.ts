import type { Address } from './address.js';

const DYNAMIC_GROUP_IDS = 0x80000000n;

/**
 * The first address from `address` on that suits a dynamic group. In IPv4, x.0.0.y and x.128.0.y have the
 * Ethernet addresses of 224.0.0.y, which switches flood. In IPv6, dynamic group IDs start at 0x80000000 (RFC 3307 §4.3).
 */
export function nextUsable(address: Address): Address {
  if (typeof address === 'number') return (address & 0x7fff00) === 0 ? ((address | 0xff) >>> 0) + 1 : address;
  return address & DYNAMIC_GROUP_IDS ? address : (address & ~0xffffffffn) | DYNAMIC_GROUP_IDS;
}

/** Equal for groups with one Ethernet address: the low 23 bits map for IPv4, the low 32 for IPv6. */
export function ethernetKey(address: Address): number {
  return typeof address === 'number' ? address & 0x7fffff : -1 - Number(address & 0xffffffffn);
}

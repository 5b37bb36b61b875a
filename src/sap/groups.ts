// The multicast groups to which SAP announcements are sent, and which a listener therefore joins (RFC 2974 §3).
import type { Address } from '../address/address.js';
import { scopOf } from '../address/ipv6-scope.js';
import type { Range } from '../address/range.js';
import { LOCAL_SCOPE, ORGANIZATION_SCOPE } from '../address/scope.js';

export const SAP_PORT = 9875;

/** Sessions of IPv4's global scope are announced on 224.2.127.254. */
const GLOBAL_GROUP = 0xe0027ffe;

/** PipeWire announces on 224.0.0.56 by default, and VLC announces link-local streams on 224.0.0.255. */
const LINK_LOCAL_GROUPS = [0xe0000038, 0xe00000ff];

/** IPv6 sessions are announced on ff0X::2:7ffe, where X is the scope field of their group. */
const ipv6Group = (scop: number): Address => (BigInt(0xff00 | scop) << 112n) | 0x27ffen;

/**
 * Equipment announces on these groups whichever scopes mascd knows of, so they are always joined. The IPv6 groups are
 * those of the link-local, site-local, organization-local and global scopes.
 */
const WELL_KNOWN = [
  GLOBAL_GROUP,
  ORGANIZATION_SCOPE.last,
  LOCAL_SCOPE.last,
  ...LINK_LOCAL_GROUPS,
  ...[2, 5, 8, 14].map(ipv6Group),
];

function groupOf({ last }: Range): Address {
  if (typeof last === 'number') return last >>> 24 === 239 ? last : GLOBAL_GROUP;
  // The IPv6 scope value 0 is reserved and carries no packets (RFC 4291 §2.7), so the global scope stands in for it.
  return ipv6Group(scopOf(last) || 14);
}

export function sapGroups(scopes: readonly Range[], configured: readonly Address[] = []): Address[] {
  return [...new Set([...WELL_KNOWN, ...scopes.map(groupOf), ...configured])];
}

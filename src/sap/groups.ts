// Where announcements are sent (RFC 2974 §3).
import type { Address } from '../address/address.js';
import { scopOf } from '../address/ipv6-scope.js';
import type { Range } from '../address/range.js';
import { LOCAL_SCOPE, ORGANIZATION_SCOPE } from '../address/scope.js';

export const SAP_PORT = 9875;

/** 224.2.127.254. */
const GLOBAL_GROUP = 0xe0027ffe;

/** PipeWire announces on 224.0.0.56 by default, and VLC announces link-local streams on 224.0.0.255. */
const LINK_LOCAL_GROUPS = [0xe0000038, 0xe00000ff];

/** ff0X::2:7ffe. */
const ipv6Group = (scop: number): Address => (BigInt(0xff00 | scop) << 112n) | 0x27ffen;

/** Equipment uses these whatever scopes we know. The IPv6 ones are of the link, site, organization and world. */
const WELL_KNOWN = [
  GLOBAL_GROUP,
  ORGANIZATION_SCOPE.last,
  LOCAL_SCOPE.last,
  ...LINK_LOCAL_GROUPS,
  ...[2, 5, 8, 14].map(ipv6Group),
];

function groupOf({ last }: Range): Address {
  if (typeof last === 'number') return last >>> 24 === 239 ? last : GLOBAL_GROUP;
  // Scop 0 is reserved, and nothing arrives on it (RFC 4291 §2.7).
  return ipv6Group(scopOf(last) || 14);
}

export function sapGroups(scopes: readonly Range[], configured: readonly Address[] = []): Address[] {
  return [...new Set([...WELL_KNOWN, ...scopes.map(groupOf), ...configured])];
}

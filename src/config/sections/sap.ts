import type { z } from 'zod';
import { isGroup } from '../../address/groups.js';
import { scopOf } from '../../address/ipv6-scope.js';
import { parseAddress } from '../../address/text.js';
import { interfaceName } from '../values.js';
import { mapping, oneOrMore, scalar } from '../yaml/shapes.js';

/** The number of extra SAP groups is limited, because each group takes a socket on each interface. */
const MAX_GROUPS = 64;

const group = scalar('a multicast group such as 239.255.0.9, without a port or a prefix length', (text) => {
  if (/\/|\..*:|\]/.test(text)) return undefined;
  const address = parseAddress(text);
  // An IPv6 group whose scope field ("scop") has the reserved value 0 is refused, because no packet is delivered to it
  // (RFC 4291 §2.7).
  return isGroup(address) && (typeof address === 'number' || scopOf(address) !== 0) ? address : undefined;
});

export const sapSchema = mapping({
  interfaces: oneOrMore(interfaceName),
  groups: oneOrMore(group)
    .refine((groups) => groups.length <= MAX_GROUPS, `expected at most ${MAX_GROUPS} groups`)
    .default([]),
}).optional();

export type SapConfig = NonNullable<z.output<typeof sapSchema>>;

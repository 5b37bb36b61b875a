import { MULTICAST, type Prefix } from '../../../address/prefix.js';
import type { MascNode } from '../../../masc/node.js';
import type { LapsedPrefix } from '../../../masc/views.js';

/** Returns every domain's lapsed prefixes that overlap `range`, or all of them, IPv4 and IPv6, if no range is given. */
export function lapsedIn(node: MascNode, range?: Prefix): LapsedPrefix[] {
  return (range ? [range] : Object.values(MULTICAST)).flatMap((prefix) => node.lapsed(prefix));
}

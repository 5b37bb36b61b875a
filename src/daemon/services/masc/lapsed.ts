import { MULTICAST, type Prefix } from '../../../address/prefix.js';
import type { MascNode } from '../../../masc/node.js';
import type { LapsedPrefix } from '../../../masc/views.js';

/** The lapsed prefixes of every domain that overlap `range`, or without one, those of both families. */
export function lapsedIn(node: MascNode, range?: Prefix): LapsedPrefix[] {
  return (range ? [range] : Object.values(MULTICAST)).flatMap((prefix) => node.lapsed(prefix));
}

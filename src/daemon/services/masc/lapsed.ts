import { MULTICAST, type Prefix } from '../../../address/prefix.js';
import type { MascNode } from '../../../masc/node.js';
import type { LapsedPrefix } from '../../../masc/views.js';

/**
 * Returns every domain's lapsed prefixes, which are those that expired before their holder had given them up. If
 * `range` is given, only those that overlap it are returned.
 */
export function lapsedIn(node: MascNode, range?: Prefix): LapsedPrefix[] {
  return (range ? [range] : Object.values(MULTICAST)).flatMap((prefix) => node.lapsed(prefix));
}

import { covers, type Prefix } from '../../address/prefix.js';
import type { PeerSettings } from '../settings.js';

/** §4.5: whether `prefix` is in a scope whose boundary lies between this node and the peer. */
export function isBeyond({ beyond }: PeerSettings, prefix: Prefix): boolean {
  return beyond?.some((scope) => covers(scope, prefix)) === true;
}

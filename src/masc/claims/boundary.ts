import { covers, type Prefix } from '../../address/prefix.js';
import type { PeerSettings } from '../settings.js';

/**
 * Whether `prefix` lies in a scope whose boundary is between this node and the peer, so that it may not cross (§4.5).
 */
export function isBeyond({ beyond }: PeerSettings, prefix: Prefix): boolean {
  return beyond?.some((scope) => covers(scope, prefix)) === true;
}

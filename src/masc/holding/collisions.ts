import { covers, intersection } from '../../address/prefix.js';
import { PrefixSet, subtract } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { Entry } from '../claims/entry.js';
import { expiryOf, isPending, winsOver } from '../compare.js';
import type { KeptClash } from '../storage.js';
import { isKept } from './clashes.js';
import { kindOf, type OwnClaim } from './own-claim.js';

/** Returns the claims that collide with a pending claim of the local domain (§5.1 c), whichever of them would win. */
export function rivalsOf({ space, entry }: OwnClaim, kept: readonly KeptClash[], now: Seconds): Entry[] {
  const near = space.claims.overlapping(entry);
  const held = near.filter((other) => other.domain === entry.domain && other.holdsAt(expiryOf(entry)));
  const added = new PrefixSet(subtract(entry, held));
  return near.filter((other) => {
    if (!other.occupies) return false;
    // Two claims of the same domain may overlap without harm. They collide only if another node's pending claim covers
    // all of ours, which makes ours needless.
    if (other.domain === entry.domain) {
      // A deprecated claim meets no demand, so it does not replace ours: we would only make the same claim again.
      if (other.deprecated && !entry.deprecated) return false;
      if (!isPending(other) || other.node === entry.node || !covers(other, entry) || expiryOf(other) <= now)
        return false;
      // The other node's claim for more space may never be won, so only another renewal can replace a renewal.
      return added.touches(entry) || kindOf({ space, entry: other }, now) === 'renewal';
    }
    if (added.touches(other)) return true;
    // On addresses that we already hold, another domain's pending claim loses to our PREFIX_IN_USE. Only a prefix that
    // it holds too, which is a clash, stops our renewal.
    return other.holdsAt(now) && !isKept(intersection(entry, other), other.domain, kept);
  });
}

export function winnerAmong(rivals: readonly Entry[], claim: Entry): Entry | undefined {
  return rivals.find((rival) => winsOver(rival, claim));
}

import { covers, intersection } from '../../address/prefix.js';
import { PrefixSet, subtract } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { Entry } from '../claims/entry.js';
import { expiryOf, isPending, winsOver } from '../compare.js';
import type { KeptClash } from '../storage.js';
import { isKept } from './clashes.js';
import { kindOf, type OwnClaim } from './own-claim.js';

/** The claims that collide with a pending claim of the local domain (§5.1 c), whoever would win. */
export function rivalsOf({ space, entry }: OwnClaim, kept: readonly KeptClash[], now: Seconds): Entry[] {
  const near = space.claims.overlapping(entry);
  const held = near.filter((other) => other.domain === entry.domain && other.holdsAt(expiryOf(entry)));
  const added = new PrefixSet(subtract(entry, held));
  return near.filter((other) => {
    if (!other.occupies) return false;
    // Within the domain an overlap does no harm, but a claim that another node has made whole is needless.
    if (other.domain === entry.domain) {
      // Deprecated space meets no demand, so the claim would only be made again.
      if (other.deprecated && !entry.deprecated) return false;
      if (!isPending(other) || other.node === entry.node || !covers(other, entry) || expiryOf(other) <= now)
        return false;
      // A claim for more may never be won, and must not hold up a renewal.
      return added.touches(entry) || kindOf({ space, entry: other }, now) === 'renewal';
    }
    if (added.touches(other)) return true;
    // On space that we hold, a pending claim loses to our PREFIX_IN_USE. Only a clash stops its renewal.
    return other.holdsAt(now) && !isKept(intersection(entry, other), other.domain, kept);
  });
}

export function winnerAmong(rivals: readonly Entry[], claim: Entry): Entry | undefined {
  return rivals.find((rival) => winsOver(rival, claim));
}

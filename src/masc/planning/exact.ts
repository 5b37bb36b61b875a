import { intersection, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import {
  aggregate,
  distinctOutermost,
  PrefixSet,
  subtract,
  totalSize,
  touches,
  without,
} from '../../address/prefix-set.js';
import { formatDomain, formatPrefix } from '../../address/text.js';
import { parentOf } from '../holding/address-set.js';
import type { OwnClaim } from '../holding/own-claim.js';
import type { Parent } from '../holding/parent.js';
import type { Shortfall } from '../views.js';
import type { Goal } from './goal.js';
import { reservedWords } from './shortfalls.js';

/** Plans the claims for demand that names its prefix, and explains each part that cannot be claimed. */
export function claimExact(
  goal: Goal,
  parents: readonly Parent[],
): { claims: OwnClaim[]; blocked: Shortfall[] } {
  const { set } = goal;
  const claims: OwnClaim[] = [];
  const blocked: Shortfall[] = [];
  if (goal.exact.length === 0) return { claims, blocked };
  const have = aggregate([...set.held, ...set.supply]);
  const revivable = without(set.deprecated, [...set.supply, ...goal.set.clashed]);

  for (const prefix of distinctOutermost(goal.exact)) {
    for (const held of revivable) {
      if (!overlaps(held, prefix) || !parentOf(goal.set, held).isActive(held)) continue;
      claims.push(parentOf(set, held).restate(held, intersection(held, prefix)));
    }
    let missing = subtract(prefix, have);
    let cause: Shortfall['cause'] = 'no-space';
    let text = `no parent or pool offers ${formatPrefix(prefix)}; the domain above must manage it first`;
    for (const parent of missing.length > 0 ? parents : []) {
      const holder = parent.occupant(prefix);
      if (holder) text = `domain ${formatDomain(holder.domain)} has claimed ${formatPrefix(holder)}`;
      else if (parent.space.coverOf(prefix, goal.review.now))
        text = 'it is deprecated, about to expire, or was lost in a clash not long ago';
      const reserved = parent.yieldsLapsed ? [] : parent.reserved(prefix);
      if (reserved.length > 0 && !holder) text = reservedWords(parent, reserved);
      const gaps = new PrefixSet(missing);
      const claimed: Prefix[] = [];
      for (const part of parent.ranges(prefix, [])) {
        if (!gaps.touches(part) || parent.occupant(part) || touches(reserved, part)) continue;
        if (sizeOf(part) > parent.refusals.maxSize) {
          cause = 'denied';
          text = 'the parent denied a claim of that size; trying again later';
          continue;
        }
        const claim = parent.claim(part);
        if (claim) {
          claims.push(claim);
          claimed.push(part);
        }
      }
      missing = without(missing, claimed);
    }
    if (missing.length > 0)
      blocked.push({ set: set.name, within: prefix, addresses: totalSize(missing), cause, text });
  }
  return { claims, blocked };
}

import { covers, samePrefix } from '../address/prefix.js';
import type { Seconds } from '../time/clock.js';
import { type Claim, ClaimType } from './wire/claim.js';

/** §5.1.1: by type, then the earliest timestamp, then the smallest Origin Node Identifier. */
export function winsOver(a: Claim, b: Claim): boolean {
  if (a.type !== b.type) return a.type < b.type;
  if (a.timestamp !== b.timestamp) return a.timestamp < b.timestamp;
  // Node IDs ought to be unique. If two domains share one by mistake, there must still be one winner.
  return a.node !== b.node ? a.node < b.node : a.domain < b.domain;
}

/** When the prefix becomes free (§7.3). */
export function endOf(claim: Claim): Seconds {
  return claim.timestamp + claim.lifetime;
}

/** When the claim itself is no longer valid (§11.1). */
export function expiryOf(claim: Claim): Seconds {
  return claim.timestamp + claim.holdtime;
}

export function isPending(claim: Claim): boolean {
  return claim.type === ClaimType.NEW_CLAIM || claim.type === ClaimType.CLAIM_TO_EXPAND;
}

export function isHeld(claim: Claim): boolean {
  return claim.type === ClaimType.PREFIX_IN_USE || claim.type === ClaimType.PREFIX_MANAGED;
}

export function hasZeroAddress(claim: Claim): boolean {
  return claim.address === 0 || claim.address === 0n;
}

/** Whether a CLAIM_DENIED or WITHDRAW names this pending claim (§11.3.3, §11.7). */
export function names(ender: Claim, pending: Claim): boolean {
  return (
    isPending(pending) &&
    ender.domain === pending.domain &&
    ender.timestamp === pending.timestamp &&
    samePrefix(ender, pending)
  );
}

/**
 * Whether `a` says all that `b` says: it is a duplicate (§11.1), a deprecated copy, a renewal, or the
 * PREFIX_IN_USE that a pending claim became. So a late copy of a replaced claim is known without a tombstone.
 */
export function supersedes(a: Claim, b: Claim): boolean {
  if (a.domain !== b.domain || a.timestamp < b.timestamp || !covers(a, b)) return false;
  if (isHeld(a) && endOf(a) >= endOf(b)) {
    if (isPending(b)) return true;
    if (a.type === b.type && a.timestamp > b.timestamp && expiryOf(a) >= expiryOf(b)) return true;
  }
  return (
    a.type === b.type &&
    a.timestamp === b.timestamp &&
    a.lifetime === b.lifetime &&
    a.holdtime === b.holdtime &&
    a.node === b.node &&
    a.length === b.length &&
    (a.deprecated || !b.deprecated)
  );
}

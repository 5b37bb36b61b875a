import { covers, samePrefix } from '../address/prefix.js';
import type { Seconds } from '../time/clock.js';
import { type Claim, ClaimType } from './wire/claim.js';

/**
 * Whether claim `a` wins a collision with `b` (§5.1.1): by type, then the earlier timestamp, then the smaller node ID.
 */
export function winsOver(a: Claim, b: Claim): boolean {
  if (a.type !== b.type) return a.type < b.type;
  if (a.timestamp !== b.timestamp) return a.timestamp < b.timestamp;
  // Node IDs ought to be unique. If two domains share one by mistake, there must still be one winner.
  return a.node !== b.node ? a.node < b.node : a.domain < b.domain;
}

/** Returns the time at which a claim's lifetime ends, and its prefix becomes free (§7.3). */
export function endOf(claim: Claim): Seconds {
  return claim.timestamp + claim.lifetime;
}

/** Returns the time at which a claim's holdtime ends, and the claim itself is no longer valid (§11.1). */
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

/** Whether `ender`, a CLAIM_DENIED or WITHDRAW, refers to the claim `pending` (§11.3.3, §11.7). */
export function names(ender: Claim, pending: Claim): boolean {
  return (
    isPending(pending) &&
    ender.domain === pending.domain &&
    ender.timestamp === pending.timestamp &&
    samePrefix(ender, pending)
  );
}

/**
 * Whether claim `a` makes `b` redundant: `a` is a duplicate of `b` (§11.1), its deprecated copy, its renewal, or the
 * PREFIX_IN_USE that `b` became. A late copy of a replaced claim is thus recognized without keeping that claim.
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

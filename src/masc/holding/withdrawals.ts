import { intersection, type Prefix } from '../../address/prefix.js';
import { aggregate, PrefixSet, subtract } from '../../address/prefix-set.js';
import type { AddressSpace } from '../claims/address-space.js';
import { followsClash } from '../claims/cache.js';
import type { Context } from '../claims/context.js';
import { expiryOf, isHeld } from '../compare.js';
import { heldIn } from './held-prefix.js';
import type { Journal } from './journal.js';
import { type OwnClaim, release } from './own-claim.js';
import type { Review } from './review.js';

/**
 * Withdraws the domain's prefixes that a parent has taken back, or that were lost in a clash. Returns the prefixes that
 * are lost but whose WITHDRAW could not be saved, so that the caller stops using them all the same.
 */
export function followWithdrawals(context: Context, journal: Journal, review: Review): Prefix[] {
  const owed: Prefix[] = [];
  // The space of the domain's children comes last, so that a prefix lost above is withdrawn from local use in the same
  // pass.
  for (const space of context.spaces.all) {
    const lost = withdrawnByParent(context, space, review);
    const gone = [...lost, ...withdrawnElsewhere(context, space, review)];
    const claims = [...gone, ...confirmClashLosses(context, space, review)];
    if (claims.length === 0) continue;
    if (journal.originate(claims)) {
      const reason =
        space === context.spaces.children ? 'the domain no longer manages it' : 'the parent withdrew it';
      for (const { entry } of lost) context.emit({ kind: 'prefix-withdrawn', prefix: entry, reason });
    } else {
      owed.push(...gone.map(({ entry }) => entry));
      review.elapsed(context.settings.timers.initiateClaimDelay);
    }
  }
  return owed;
}

/** Returns one WITHDRAW for each intersection of a held prefix with what the parent has taken back (§11.7.4). */
function withdrawnByParent(context: Context, space: AddressSpace, { now }: Review): OwnClaim[] {
  if (!space.managed.hasCuts) return [];
  return heldIn([space], context.spaces, now).flatMap((piece) => {
    const near = space.managed.overlapping(piece);
    const holes: Prefix[] = near.filter((entry) => entry.holdsAt(now));
    return near
      .filter((entry) => space.managed.cutsHeldSpace(entry))
      .flatMap((withdraw) => {
        const parts = subtract(intersection(piece, withdraw), holes);
        holes.push(...parts);
        return parts.map((part) => release(context, space, part, withdraw.holdtime));
      });
  });
}

/**
 * Returns WITHDRAWs for prefixes that the domain has already withdrawn under another parent. An internal peer's claim
 * names no parent. So while two parents offer the same addresses, a prefix may be cached under both, and its WITHDRAW
 * under only one.
 */
function withdrawnElsewhere(context: Context, space: AddressSpace, { now }: Review): OwnClaim[] {
  const { upper, children } = context.spaces;
  const others = upper.filter((other) => other !== space && other.claims.hasCuts);
  if (space === children || others.length === 0) return [];
  const lost = heldIn([space], context.spaces, now).flatMap((piece) =>
    others
      .flatMap(({ claims }) => claims.cutsOf(piece.entry, claims.overlapping(piece)))
      .map((cut) => intersection(piece, cut)),
  );
  return aggregate(lost).map((part) => release(context, space, part));
}

/**
 * Returns an ordinary WITHDRAW for each prefix that was lost in a clash. The WITHDRAW that ends a clash carries the
 * winner's times (§12.4), so it may be older than the losing claim and expire before it. The second WITHDRAW makes the
 * loss final, in whatever order a peer hears the claim and the two WITHDRAWs.
 */
function confirmClashLosses(context: Context, space: AddressSpace, { now }: Review): OwnClaim[] {
  if (!space.claims.hasCuts) return [];
  const claims: OwnClaim[] = [];
  for (const entry of context.spaces.own(space)) {
    if (entry.state !== 'ended' || !isHeld(entry) || entry.heldUntil <= now) continue;
    const cuts = space.claims.cutsOf(entry, space.claims.overlapping(entry));
    const final = cuts.filter((cut) => cut.timestamp >= entry.timestamp && expiryOf(cut) >= entry.heldUntil);
    const done = new PrefixSet([...final, ...claims.map((claim) => claim.entry)]);
    const lost = cuts.filter(followsClash).map((cut) => intersection(entry, cut));
    for (const part of aggregate(lost.filter((part) => !done.covers(part))))
      claims.push(release(context, space, part));
  }
  return claims;
}

import { familyOf } from '../../address/address.js';
import { type Prefix, sizeOf } from '../../address/prefix.js';
import { aggregate, totalSize } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import { expiryOf } from '../compare.js';
import type { PeerSettings, Policy } from '../settings.js';
import { type Claim, Role } from '../wire/claim.js';
import { UpdateError } from '../wire/errors.js';
import type { ClaimCache } from './cache.js';

/** Whether the peer's policy has this node drop the claim silently, because of the domain that it comes from (§14). */
export function isIgnored(claim: Pick<Claim, 'domain'>, peer: PeerSettings): boolean {
  const { refuseThirdParty, ignoreOrigins } = peer.policy;
  if (ignoreOrigins?.includes(claim.domain)) return true;
  const isTrusted = peer.localRole === Role.INTERNAL || peer.localRole === Role.CHILD;
  return refuseThirdParty === true && !isTrusted && claim.domain !== peer.domain;
}

/**
 * Returns the optional error of §8.3 for a pending claim that breaks a policy's bounds. Policy never refuses a
 * PREFIX_IN_USE, because its addresses are in use regardless. A renewal is not refused for a size that it already has.
 */
export function boundBroken(claim: Claim, policy: Policy, addsSpace: boolean): UpdateError | undefined {
  if (addsSpace && sizeOf(claim) < (policy.minSize ?? 0)) return UpdateError.CLAIM_PREFIX_SIZE_TOO_SMALL;
  if (addsSpace && sizeOf(claim) > (policy.maxSize ?? Infinity))
    return UpdateError.CLAIM_PREFIX_SIZE_TOO_LARGE;
  if (claim.lifetime < (policy.minLifetime ?? 0)) return UpdateError.CLAIM_LIFETIME_TOO_SHORT;
  if (claim.lifetime > (policy.maxLifetime ?? Infinity)) return UpdateError.CLAIM_LIFETIME_TOO_LONG;
  if (claim.holdtime < (policy.minHoldtime ?? 0)) return UpdateError.CLAIM_HOLDTIME_TOO_SHORT;
  return undefined;
}

/** Counts the addresses that a claim's origin holds or claims in that address family, plus `extra` (Appendix B). */
export function quotaUse(
  cache: ClaimCache,
  claim: Pick<Claim, 'domain' | 'address' | 'timestamp'>,
  now: Seconds,
  extra: readonly Prefix[] = [],
): number {
  // The origin's claims expire by its own clock, which may be behind ours, so the earlier of the two times is used.
  const time = Math.min(now, claim.timestamp);
  const counted = [...cache.of(claim.domain)].filter(
    (entry) =>
      entry.occupies && expiryOf(entry) > time && familyOf(entry.address) === familyOf(claim.address),
  );
  return totalSize(aggregate([...counted, ...extra]));
}

import { familyOf } from '../../address/address.js';
import { type Prefix, sizeOf } from '../../address/prefix.js';
import { aggregate, totalSize } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import { expiryOf } from '../compare.js';
import type { PeerSettings, Policy } from '../settings.js';
import { type Claim, Role } from '../wire/claim.js';
import { UpdateError } from '../wire/errors.js';
import type { ClaimCache } from './cache.js';

/** §14: whether to drop a claim from this peer without a word. */
export function isIgnored(claim: Pick<Claim, 'domain'>, peer: PeerSettings): boolean {
  const { refuseThirdParty, ignoreOrigins } = peer.policy;
  if (ignoreOrigins?.includes(claim.domain)) return true;
  const isTrusted = peer.localRole === Role.INTERNAL || peer.localRole === Role.CHILD;
  return refuseThirdParty === true && !isTrusted && claim.domain !== peer.domain;
}

/**
 * The optional refusals of §8.3, for pending claims. A PREFIX_IN_USE is never refused by policy: its
 * addresses are taken whether we like it or not. Nor is a renewal refused for a size that it has already.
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

/** Appendix B: the addresses that the origin of `claim` holds and claims in its family, with `extra`. */
export function quotaUse(
  cache: ClaimCache,
  claim: Pick<Claim, 'domain' | 'address' | 'timestamp'>,
  now: Seconds,
  extra: readonly Prefix[] = [],
): number {
  // Its claims last by its own clock, which may be behind.
  const time = Math.min(now, claim.timestamp);
  const counted = [...cache.of(claim.domain)].filter(
    (entry) =>
      entry.occupies && expiryOf(entry) > time && familyOf(entry.address) === familyOf(claim.address),
  );
  return totalSize(aggregate([...counted, ...extra]));
}

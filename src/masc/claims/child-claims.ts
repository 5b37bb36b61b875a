import { familyOf } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import { MULTICAST, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import { aggregate, inside, subtract, touches, without } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import { endOf, isHeld } from '../compare.js';
import type { PeerSettings, Policy } from '../settings.js';
import { type Claim, Role } from '../wire/claim.js';
import { UpdateError } from '../wire/errors.js';
import type { Context } from './context.js';
import type { Entry } from './entry.js';
import type { DomainNeed } from './lapse-table.js';
import { boundBroken, quotaUse } from './policy.js';

export interface Denial {
  /** The longest lifetime that the parent would allow, or 0 if the claim would be denied with any lifetime. */
  readonly lifetime: Seconds;
  readonly reason: string;
  /** An error to send to the child in addition to the CLAIM_DENIED. */
  readonly error?: UpdateError;
}

const NO_POLICY: Policy = {};

const BOUND_TEXTS: Partial<Record<UpdateError, string>> = {
  [UpdateError.CLAIM_PREFIX_SIZE_TOO_SMALL]: 'it is smaller than min-size',
  [UpdateError.CLAIM_PREFIX_SIZE_TOO_LARGE]: 'it is larger than max-size',
  [UpdateError.CLAIM_LIFETIME_TOO_SHORT]: 'its lifetime is below min-lifetime',
  [UpdateError.CLAIM_LIFETIME_TOO_LONG]: 'its lifetime is above max-lifetime',
  [UpdateError.CLAIM_HOLDTIME_TOO_SHORT]: 'its holdtime is below min-holdtime',
};

/** ChildClaims decides whether a parent denies its children's pending claims (§11.4.3, Appendix B). */
export class ChildClaims {
  /** Children may not newly claim this managed space, because it is in a clash or the domain's own demand names it. */
  reserved: readonly Prefix[] = [];
  /** The children whose last claim was denied for being too large or too long. */
  private readonly warned = new Set<Identifier>();
  private policies = new Map<Identifier, Policy>();
  private policiesFrom: readonly PeerSettings[] | undefined;

  constructor(private readonly context: Context) {}

  /**
   * Returns the reason to deny a child's claim, or undefined to let it stand. `cover` is the managed prefix around it.
   */
  judge(claim: Entry, cover: Entry, near: readonly Entry[], now: Seconds): Denial | undefined {
    const policy = this.policyOf(claim.domain);
    const held = near.filter((entry) => entry.domain === claim.domain && isHeld(entry) && entry.occupies);
    const added = subtract(claim, held);
    const longest = Math.max(0, Math.min(cover.heldUntil - claim.timestamp, policy.maxLifetime ?? Infinity));

    const error = boundBroken(claim, policy, added.length > 0);
    if (error !== undefined) {
      const tooLong = error === UpdateError.CLAIM_LIFETIME_TOO_LONG;
      // A child that asks for too much first gets only a CLAIM_DENIED, and also an error if it asks again (§8.3).
      const isFirst =
        (tooLong || error === UpdateError.CLAIM_PREFIX_SIZE_TOO_LARGE) && this.warn(claim.domain);
      const denial = { lifetime: tooLong ? longest : 0, reason: BOUND_TEXTS[error] ?? 'policy forbids it' };
      return isFirst ? denial : { ...denial, error };
    }
    this.warned.delete(claim.domain);
    if (endOf(claim) > cover.heldUntil)
      return { lifetime: longest, reason: 'it would outlast the managed prefix' };
    // A child may always claim its own lapsed space again, even if the parent has reserved it, since it is still in
    // use.
    const ownLapses = (this.context.lapses.in(this.context.spaces.children)?.overlapping(claim) ?? []).filter(
      ({ domain }) => domain === claim.domain,
    );
    if (without(added, ownLapses).some((part) => this.reserved.some((prefix) => overlaps(part, prefix)))) {
      return { lifetime: 0, reason: 'that space is in a clash, or reserved for local use' };
    }
    const { setAside, confirmed, spaces, lapses, settings } = this.context;
    const isLapsed = (part: Prefix): boolean =>
      lapses.against(claim.domain, spaces.children, part).length > 0;
    if (settings.winBy === 'confirmation' && added.some(isLapsed))
      return { lifetime: 0, reason: 'that space is kept for a domain whose prefix has lapsed' };
    if (added.some((part) => confirmed.against(claim.domain, spaces.children, part).length > 0))
      return { lifetime: 0, reason: "another domain's claim on that space has been confirmed" };
    if (added.some((part) => touches(setAside.takenIn(spaces.children), part)))
      return { lifetime: 0, reason: 'a claim that could not be cached is in the way' };
    return added.length > 0 ? this.checkQuotas(claim, policy, now) : undefined;
  }

  /**
   * Returns the number of addresses that a child's hint (its request for more space) asks for, adjusted to what that
   * child's policy would let it claim.
   */
  allowedSize(hint: Claim, now: Seconds): number {
    const { maxSize = Infinity, minSize = 1, hardQuota } = this.policyOf(hint.domain);
    const cache = this.context.spaces.children.claims;
    const left = hardQuota === undefined ? Infinity : hardQuota - quotaUse(cache, hint, now);
    const size = Math.min(Math.max(sizeOf(hint), minSize), maxSize, left);
    return size < minSize ? 0 : 2 ** Math.floor(Math.log2(size));
  }

  /**
   * Filters the prefixes that children use without holding them (lapses and needs, see lapses.ts). It keeps those that
   * fit in each child's hard quota, together with what that child already holds.
   */
  withinQuotas(needs: readonly DomainNeed[], now: Seconds): Prefix[] {
    const { claims } = this.context.spaces.children;
    const accepted = new Map<Identifier, Prefix[]>();
    return needs.filter((need) => {
      const { hardQuota } = this.policyOf(need.domain);
      if (hardQuota === undefined) return true;
      const before = accepted.get(need.domain) ?? [];
      const all = aggregate([...before, need]);
      const inFamily = inside(all, MULTICAST[familyOf(need.address)]);
      if (quotaUse(claims, { ...need, timestamp: now }, now, inFamily) > hardQuota) return false;
      accepted.set(need.domain, all);
      return true;
    });
  }

  private checkQuotas(claim: Entry, { softQuota, hardQuota }: Policy, now: Seconds): Denial | undefined {
    if (softQuota === undefined && hardQuota === undefined) return undefined;
    const addresses = quotaUse(this.context.spaces.children.claims, claim, now, [claim]);
    if (addresses > (hardQuota ?? Infinity)) {
      return { lifetime: 0, reason: `${addresses} addresses would pass the hard quota of ${hardQuota}` };
    }
    if (softQuota !== undefined && addresses >= softQuota) {
      this.context.emit({ kind: 'soft-quota', domain: claim.domain, addresses, quota: softQuota });
    }
    return undefined;
  }

  private warn(domain: Identifier): boolean {
    return !this.warned.has(domain) && this.warned.add(domain).size > 0;
  }

  /**
   * Returns a child's policy by its domain ID, because its claims may also arrive through a sibling or an internal
   * peer.
   */
  private policyOf(domain: Identifier): Policy {
    const { peers } = this.context.settings;
    if (peers !== this.policiesFrom) {
      this.policiesFrom = peers;
      this.policies = new Map();
      for (const peer of peers) {
        if (peer.localRole !== Role.PARENT) continue;
        const given = Object.entries(peer.policy).filter(([, value]) => value !== undefined);
        this.policies.set(peer.domain, { ...Object.fromEntries(given), ...this.policies.get(peer.domain) });
      }
    }
    return this.policies.get(domain) ?? NO_POLICY;
  }
}

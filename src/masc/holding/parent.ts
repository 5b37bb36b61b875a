import { covers, MULTICAST, overlaps, type Prefix } from '../../address/prefix.js';
import { inside, without } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import { followsClash } from '../claims/cache.js';
import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import type { DomainNeed } from '../claims/lapse-table.js';
import { isConfiguredParent, isFormerParent, TLD_ID } from '../settings.js';
import { Role } from '../wire/claim.js';
import type { Lapse } from '../wire/lapses.js';
import { flatten, type HeldPrefix, heldPrefixes } from './held-prefix.js';
import { hint, type OwnClaim, pendingClaim, release, restate } from './own-claim.js';
import type { Refusals } from './refusals.js';

/**
 * How a claim gets to a parent: `direct` by a session of this node, `relayed` by an internal peer, or not at all now.
 */
type Reach = 'direct' | 'relayed' | 'none';

/**
 * One source of address space as of one review: what it offers, and on what terms. Besides real parent domains, the
 * pools count as a parent, and so does the domain itself when it claims local space as its own child (§12.2).
 */
export class Parent {
  constructor(
    private readonly context: Context,
    readonly space: AddressSpace,
    readonly refusals: Refusals,
    private readonly now: Seconds,
    /** Whether a claim made now may fail to reach some domain that holds its addresses. */
    readonly isBlind: boolean,
  ) {}

  get isPool(): boolean {
    return this.space.parent === TLD_ID;
  }

  get isOwnDomain(): boolean {
    return this.space === this.context.spaces.children;
  }

  /**
   * How a claim would get to this parent (§5.1). A node that is not configured to peer with it relies on internal
   * peers.
   */
  get reach(): Reach {
    const { flooding } = this.context;
    if (this.isFormer) return 'none';
    if (this.isPool || this.isOwnDomain || flooding.parentsIn(this.space)?.sessions.length) return 'direct';
    return !isConfiguredParent(this.context.settings, this.space.parent) &&
      flooding.internal.sessions.length > 0
      ? 'relayed'
      : 'none';
  }

  /**
   * Whether the parent still offers `prefix` as active space (§4.3, §12.5). The answer is undefined while no offer of
   * the prefix has been heard.
   */
  isActive(prefix: Prefix): boolean | undefined {
    if (this.isFormer) return false;
    const cover = this.space.coverOf(prefix, this.now);
    if (!cover) return this.isPool ? false : undefined;
    return !cover.deprecated;
  }

  hasDeprecated(prefix: Prefix): boolean {
    return this.space.coverOf(prefix, this.now)?.deprecated === true;
  }

  /**
   * Returns the ranges of `within` in which a new claim may lie, whether or not siblings have taken them. Each range
   * lies inside one PREFIX_MANAGED.
   */
  ranges(within: Prefix, avoid: readonly Prefix[], takesDeprecated = false): Prefix[] {
    const { spaces } = this.context;
    const { space } = this;
    const offered = flatten(heldPrefixes(space.managed.overlapping(within), space, this.now));
    const usable = offered.filter(
      ({ entry }: HeldPrefix) =>
        (takesDeprecated || !entry.deprecated) && this.lastsToRenewal(entry.heldUntil),
    );
    // Space that was lost in a clash is avoided while its WITHDRAW is cached, since peers would apply that WITHDRAW to
    // a new claim of ours too (§12.4).
    const lost = spaces
      .own(space)
      .filter((entry) => space.claims.cutsHeldSpace(entry) && followsClash(entry));
    const elsewhere = spaces.upper.filter((other) => other !== space && space !== spaces.children);
    const heldElsewhere = elsewhere.flatMap((other) => spaces.own(other)).filter((entry) => entry.occupies);
    return without(
      inside(usable, within),
      [
        ...avoid,
        ...lost,
        ...heldElsewhere,
        ...this.otherZones,
        ...this.context.setAside.takenIn(space),
        ...this.context.confirmed.against(spaces.domain, space, within),
        ...this.refusals.avoided,
      ].filter((hole) => overlaps(hole, within)),
    );
  }

  /**
   * Returns the ranges in which space that is still in use may be claimed again, in address order. Deprecated offers
   * are included, because the users of that space cannot move.
   */
  rangesToReclaim(): Prefix[] {
    return [MULTICAST[4], MULTICAST[6]].flatMap((family) => this.ranges(family, [], true));
  }

  /** Returns the lapsed prefixes of other domains that overlap `prefix`. */
  lapsed(prefix: Prefix): Lapse[] {
    return this.context.lapses.against(this.context.settings.domain, this.space, prefix);
  }

  /**
   * Returns the space in `prefix` that other domains use without a claim: their lapsed prefixes, and whatever else they
   * report that they need (see claims/lapses.ts).
   */
  reserved(prefix: Prefix): DomainNeed[] {
    const { lapses, settings } = this.context;
    const needs = lapses.in(this.space)?.needs ?? [];
    return [
      ...this.lapsed(prefix),
      ...needs.filter((need) => need.domain !== settings.domain && overlaps(need, prefix)),
    ];
  }

  /**
   * Whether other domains' lapsed space may be claimed when there is no other room. A domain never takes its
   * children's. Under `win-by: confirmation` no domain takes any, unless the parent's software is too old to have the
   * `forget` command that would free it.
   */
  get yieldsLapsed(): boolean {
    if (this.isOwnDomain) return false;
    return this.context.settings.winBy !== 'confirmation' || (!this.isPool && !this.readsNeeds);
  }

  /**
   * Whether the parent understands need lists (see claims/lapses.ts). If so, it will itself claim any space that this
   * domain uses and the parent does not hold.
   */
  get readsNeeds(): boolean {
    return this.context.lapses.in(this.space)?.pools !== undefined;
  }

  /** Returns the claims and the lapsed prefixes of other domains that overlap `prefix`. */
  occupants(prefix: Prefix): Prefix[] {
    const { domain } = this.context.settings;
    const claims = this.space.claims
      .overlapping(prefix)
      .filter((entry) => entry.occupies && entry.domain !== domain);
    return [...claims, ...this.lapsed(prefix)];
  }

  /** Returns one claim of another domain that overlaps `prefix`, if there is any. */
  occupant(prefix: Prefix): Entry | undefined {
    const { domain } = this.context.settings;
    return this.space.claims.overlapping(prefix).find((entry) => entry.occupies && entry.domain !== domain);
  }

  fits(prefix: Prefix, ranges: readonly Prefix[]): boolean {
    return ranges.some((range) => covers(range, prefix)) && !this.occupant(prefix);
  }

  /**
   * Makes a claim for `prefix` that lasts no longer than the parent's own prefix. Returns undefined if the parent does
   * not offer it, or if the claim would expire before it is won.
   */
  claim(prefix: Prefix, deprecated = false): OwnClaim | undefined {
    const cover = this.space.coverOf(prefix, this.now);
    if (!cover) return undefined;
    const latestEnd = (timestamp: Seconds): Seconds =>
      Math.min(cover.heldUntil, this.refusals.latestEnd(timestamp));
    const claim = pendingClaim(this.context, this.space, prefix, latestEnd, deprecated);
    const { entry } = claim;
    return entry.lifetime > entry.holdtime && this.lastsLongEnough(entry.timestamp + entry.lifetime)
      ? claim
      : undefined;
  }

  hint(size: Prefix): OwnClaim {
    return hint(this.context, this.space, size);
  }

  restate(held: HeldPrefix, part: Prefix): OwnClaim {
    return restate(this.context, this.space, held.entry, part);
  }

  release(prefix: Prefix): OwnClaim {
    return release(this.context, this.space, prefix);
  }

  /**
   * The ranges that must not be claimed from this parent, even if its prefix covers them: this domain's own pools, and
   * the scopes that the parent is outside of (§4.5).
   */
  private get otherZones(): readonly Prefix[] {
    const { settings } = this.context;
    if (this.isPool || this.isOwnDomain) return [];
    const links = settings.peers.filter(
      ({ localRole, domain }) => localRole === Role.CHILD && domain === this.space.parent,
    );
    return [...settings.pools, ...links.flatMap(({ beyond }) => beyond ?? [])];
  }

  /** Whether a claim made now is won before `end`. */
  lastsLongEnough(end: Seconds): boolean {
    return end > this.now + this.context.settings.timers.waitingPeriod + 1;
  }

  /**
   * Whether an offer that ends at `end` is worth a new claim. New space must last until its first renewal is won
   * (§5.2), unless lifetimes are configured too short for that.
   */
  private lastsToRenewal(end: Seconds): boolean {
    const { waitingPeriod, initiateClaimDelay, claimLifetime } = this.context.settings.timers;
    const needed = Math.min(2 * (waitingPeriod + initiateClaimDelay), claimLifetime / 4);
    return this.lastsLongEnough(end) && end > this.now + needed;
  }

  private get isFormer(): boolean {
    return !this.isOwnDomain && isFormerParent(this.context.settings, this.space.parent);
  }
}

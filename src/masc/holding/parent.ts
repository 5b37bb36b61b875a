import { covers, MULTICAST, overlaps, type Prefix } from '../../address/prefix.js';
import { inside, without } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import { followsClash } from '../claims/cache.js';
import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import { isConfiguredParent, isFormerParent, TLD_ID } from '../settings.js';
import { Role } from '../wire/claim.js';
import type { Lapse } from '../wire/lapses.js';
import { flatten, type HeldPrefix, heldPrefixes } from './held-prefix.js';
import { hint, type OwnClaim, pendingClaim, release, restate } from './own-claim.js';
import type { Refusals } from './refusals.js';

/** How a claim gets to the parent: by a session of this node, through an internal peer, or not now. */
type Reach = 'direct' | 'relayed' | 'none';

/**
 * Whom the domain claims from, as of one review: what it offers, and on what terms. The pools count as a parent, and
 * so does the domain itself when it claims local space as its own child (§12.2).
 */
export class Parent {
  constructor(
    private readonly context: Context,
    readonly space: AddressSpace,
    readonly refusals: Refusals,
    private readonly now: Seconds,
    /** Whether a claim made now may not reach all who could hold its addresses. */
    readonly isBlind: boolean,
  ) {}

  get isPool(): boolean {
    return this.space.parent === TLD_ID;
  }

  get isOwnDomain(): boolean {
    return this.space === this.context.spaces.children;
  }

  /** §5.1: a claim needs a session with the parent. A node that has none configured relies on its domain's. */
  get reach(): Reach {
    const { flooding } = this.context;
    if (this.isFormer) return 'none';
    if (this.isPool || this.isOwnDomain || flooding.parentsIn(this.space)?.sessions.length) return 'direct';
    return !isConfiguredParent(this.context.settings, this.space.parent) &&
      flooding.internal.sessions.length > 0
      ? 'relayed'
      : 'none';
  }

  /** Whether the parent goes on offering this prefix (§4.3, §12.5). Undefined while that is not known. */
  isActive(prefix: Prefix): boolean | undefined {
    if (this.isFormer) return false;
    const cover = this.space.coverOf(prefix, this.now);
    if (!cover) return this.isPool ? false : undefined;
    return !cover.deprecated;
  }

  hasDeprecated(prefix: Prefix): boolean {
    return this.space.coverOf(prefix, this.now)?.deprecated === true;
  }

  /** Where in `within` a new claim may lie, whether or not it is free. Each is inside one PREFIX_MANAGED. */
  ranges(within: Prefix, avoid: readonly Prefix[], takesDeprecated = false): Prefix[] {
    const { spaces } = this.context;
    const { space } = this;
    const offered = flatten(heldPrefixes(space.managed.overlapping(within), space, this.now));
    const usable = offered.filter(
      ({ entry }: HeldPrefix) =>
        (takesDeprecated || !entry.deprecated) && this.lastsToRenewal(entry.heldUntil),
    );
    // While a clash's WITHDRAW is held, peers would apply it to a new claim of ours too (§12.4).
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

  /** Where space that is in use may be claimed again, in address order. Its users cannot move, so it may be deprecated. */
  rangesToReclaim(): Prefix[] {
    return [MULTICAST[4], MULTICAST[6]].flatMap((family) => this.ranges(family, [], true));
  }

  /** The prefixes of other domains that have lapsed in `prefix`. */
  lapsed(prefix: Prefix): Lapse[] {
    return this.context.lapses.against(this.context.settings.domain, this.space, prefix);
  }

  /** The space in `prefix` that other domains use without a claim: what has lapsed, and what they need. */
  reserved(prefix: Prefix): Prefix[] {
    const { lapses, settings } = this.context;
    const needs = lapses.in(this.space)?.needs ?? [];
    return [
      ...this.lapsed(prefix),
      ...needs.filter((need) => need.domain !== settings.domain && overlaps(need, prefix)),
    ];
  }

  /**
   * Whether lapsed space may be taken when there is no other. A parent never takes its children's. Under
   * `confirmation` nobody does, except below an older parent, where no operator could free it with `forget`.
   */
  get yieldsLapsed(): boolean {
    if (this.isOwnDomain) return false;
    return this.context.settings.winBy !== 'confirmation' || (!this.isPool && !this.readsNeeds);
  }

  /** Whether the parent reads this domain's need lists, and so claims what it needs from above. */
  get readsNeeds(): boolean {
    return this.context.lapses.in(this.space)?.pools !== undefined;
  }

  /** The claims and lapses of other domains that are in the way. */
  occupants(prefix: Prefix): Prefix[] {
    const { domain } = this.context.settings;
    const claims = this.space.claims
      .overlapping(prefix)
      .filter((entry) => entry.occupies && entry.domain !== domain);
    return [...claims, ...this.lapsed(prefix)];
  }

  /** Another domain's claim that is in the way. */
  occupant(prefix: Prefix): Entry | undefined {
    const { domain } = this.context.settings;
    return this.space.claims.overlapping(prefix).find((entry) => entry.occupies && entry.domain !== domain);
  }

  fits(prefix: Prefix, ranges: readonly Prefix[]): boolean {
    return ranges.some((range) => covers(range, prefix)) && !this.occupant(prefix);
  }

  /** A claim for as long as the parent's prefix has left. Undefined if it would expire before it is won. */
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

  /** §4.5: a parent's prefix may cover a scope that the parent is outside of. */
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

  /** §5.2: new space must last until its first renewal is won, unless lifetimes are too short to ask that. */
  private lastsToRenewal(end: Seconds): boolean {
    const { waitingPeriod, initiateClaimDelay, claimLifetime } = this.context.settings.timers;
    const needed = Math.min(2 * (waitingPeriod + initiateClaimDelay), claimLifetime / 4);
    return this.lastsLongEnough(end) && end > this.now + needed;
  }

  private get isFormer(): boolean {
    return !this.isOwnDomain && isFormerParent(this.context.settings, this.space.parent);
  }
}

import { covers } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { expiryOf, hasZeroAddress, isHeld, isPending } from '../compare.js';
import { hasInternalPeer } from '../settings.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import { UpdateError } from '../wire/errors.js';
import { checkAssociation, checkFields, spaceOf, unassociated } from './acceptance.js';
import { type AddressSpace, isRenewal } from './address-space.js';
import { isBeyond } from './boundary.js';
import { isKnown } from './cache.js';
import type { ChildClaims, Denial } from './child-claims.js';
import type { ClashLimit } from './clash-limit.js';
import type { Context } from './context.js';
import { Entry } from './entry.js';
import { updatedOriginRole } from './origin-role.js';
import { boundBroken, isIgnored } from './policy.js';
import { isRelayed, Quotas } from './quotas.js';
import { refile } from './refile.js';
import { RefusedClaims } from './refused.js';
import type { AsideClaim, Source } from './set-aside.js';

/**
 * The impact collects what a batch of received claims means for the local domain, so that the node reacts only once.
 */
interface Impact {
  /** Whether the domain's own claims, or the parent's offers that cover them, have changed and must be saved. */
  own: boolean;
  /** Whether the allocator must look again, because an own claim may have lost or the children's demand has changed. */
  review: boolean;
  /** Whether space may have become free, or the parent now offers it for longer. */
  freed: boolean;
  /** Whether another node, or an earlier run of this one, has claimed new space for the domain. */
  learnt: boolean;
  /**
   * The last claim of the local domain that was unknown here, and that no internal peer can have made. It may come from
   * a copy of this node.
   */
  stray: Claim | undefined;
  /**
   * The local domain's won prefixes that a peer has sent back, that are newer than any known here, and that no internal
   * peer can have claimed. They suggest that this node has lost state.
   */
  handedBack: (Claim & { readonly isRenewal: boolean })[];
}

/** Updates processes UPDATE messages (§11): it accepts or refuses each claim, caches it, and passes it on. */
export class Updates {
  readonly impact: Impact = {
    own: false,
    review: false,
    freed: false,
    learnt: false,
    stray: undefined,
    handedBack: [],
  };
  readonly quotas: Quotas;
  private readonly refused = new RefusedClaims();
  private managedGrew = false;
  private hasIgnored = false;
  /** If the claim that is being processed was set aside before, this is its record from then. */
  private retried: AsideClaim | undefined;

  constructor(
    private readonly context: Context,
    private readonly childClaims: ChildClaims,
    private readonly clashLimit: ClashLimit,
  ) {
    this.quotas = new Quotas(context.clock);
  }

  receive(session: Source, claim: Claim, now: Seconds, aside?: AsideClaim): UpdateError | undefined {
    if (isBeyond(session.peer, claim)) return undefined;
    this.retried = aside;
    const error = this.process(session, claim, now);
    if (error === undefined) return undefined;
    if (isPending(claim)) this.refused.add(claim);
    // An expired claim gets an error only if it is pending and the peer's own, since nobody else could act on the
    // error.
    return expiryOf(claim) > now || (isPending(claim) && claim.domain === session.peer.domain)
      ? error
      : undefined;
  }

  private process(session: Source, claim: Claim, now: Seconds): UpdateError | undefined {
    const { settings, spaces, clock, setAside } = this.context;
    const role = updatedOriginRole(claim, session.peer, settings);
    if (role === undefined) return UpdateError.ILLEGAL_ORIGIN_ROLE;
    const invalid = checkFields(claim, role, session, settings);
    if (invalid !== undefined) return invalid;
    // The origin's clock may be behind ours, so an expired claim is still accepted for `clock-skew` (§12.3).
    if (expiryOf(claim) + settings.timers.clockSkew <= now) {
      // A child that is back from a long stop may doubt its clock, and so still use this expired prefix. The prefix is
      // therefore recorded as lapsed, which keeps it for that child.
      const isChildsOwn = role === Role.CHILD && isHeld(claim) && claim.domain === session.peer.domain;
      if (isChildsOwn && spaces.children.association(claim) >= 0 && !isIgnored(claim, session.peer))
        this.context.lapses.noteUncertain({ ...claim, parent: spaces.domain }, now);
      return UpdateError.CLAIM_TIMESTAMP_TOO_OLD;
    }
    if (isIgnored(claim, session.peer)) return undefined;

    // For the domain's own prefixes, PREFIX_MANAGED and PREFIX_IN_USE say the same (§11.2.4), so only the latter is
    // cached.
    const isOwnPrefix = role === Role.INTERNAL && isHeld(claim);
    const entry = new Entry(claim, role, isOwnPrefix ? ClaimType.PREFIX_IN_USE : claim.type);
    const space = spaceOf(entry, session, this.context);
    const ahead = claim.timestamp - now - settings.timers.clockSkew;
    if (ahead > 0 && (ahead > clock.uncertainty || takesHeldSpace(entry, space))) {
      const isRival = entry.occupies && entry.domain !== spaces.domain && entry.role !== Role.PARENT;
      this.setAside(session, claim, isRival && !hasZeroAddress(entry) ? space : undefined);
      this.impact.review = true;
      return UpdateError.CLAIM_TIMESTAMP_TOO_NEW;
    }
    if (hasZeroAddress(entry)) return this.receiveHint(session, entry, space, now);
    const error = space ? this.admit(session, claim, entry, space, now) : unassociated(entry);
    const mayResolve = entry.type === ClaimType.WITHDRAW && setAside.has(session);
    if (error === UpdateError.NO_APPROPRIATE_PARENT_PREFIX || (error !== undefined && mayResolve)) {
      this.setAside(session, claim);
    }
    return error;
  }

  /** Tries the claims that were set aside again, if new managed space has appeared that may cover them. */
  placeWhatFits(now: Seconds): void {
    while (this.managedGrew) {
      this.managedGrew = false;
      if (refile(this.context)) this.impact.own = this.impact.review = true;
      this.retry(now);
    }
  }

  /**
   * Retries the claims that were set aside for exceeding the ClashLimit. They may fit now, if other clashes have ended
   * or the local domain no longer holds the prefix around them.
   */
  retryIgnored(now: Seconds): void {
    if (!this.hasIgnored) return;
    this.hasIgnored = false;
    this.retry(now);
  }

  /**
   * Makes the next `placeWhatFits` retry the claims that were set aside, as new settings or a new time may let them in.
   */
  reconsider(): void {
    this.managedGrew = true;
  }

  private admit(
    session: Source,
    claim: Claim,
    entry: Entry,
    space: AddressSpace,
    now: Seconds,
  ): UpdateError | undefined {
    const { spaces } = this.context;
    const near = space.cacheFor(entry).overlapping(entry);
    if (!this.quotas.mayCompare(session, entry, near)) return this.leaveOut(session, space, entry);
    if (isKnown(entry, near)) return undefined;
    if (entry.type === ClaimType.WITHDRAW && this.refused.isNamedBy(entry, near)) return unassociated(entry);
    const error = checkAssociation(entry, space, near, spaces);
    if (error !== undefined) return error;

    let denial: Denial | undefined;
    if (isPending(entry) && entry.domain !== spaces.domain) {
      if (space === spaces.children) {
        const cover = space.coverOf(entry, now);
        if (!cover) return UpdateError.NO_APPROPRIATE_PARENT_PREFIX;
        denial = this.childClaims.judge(entry, cover, near, now);
      } else {
        const broken = boundBroken(entry, session.peer.policy, !isRenewal(entry, near));
        if (broken !== undefined) return broken;
      }
    }
    if (!this.clashLimit.admits(session, entry, near, now)) {
      this.setAside(session, claim);
      this.hasIgnored = true;
      this.impact.review ||= this.clashLimit.hasNews;
      return undefined;
    }
    if (!this.quotas.charge(session, entry, near)) return this.leaveOut(session, space, entry);
    this.noteImpact(space, entry, near);
    if (isHeld(entry)) this.context.setAside.forgetOlder(entry);
    if (entry.domain === spaces.domain && entry.occupies && this.isStray(entry)) {
      this.impact.stray = entry;
      const isNewer = (other: Entry): boolean =>
        other.domain === entry.domain &&
        isHeld(other) &&
        other.timestamp >= entry.timestamp &&
        covers(other, entry);
      if (isHeld(entry) && !near.some(isNewer))
        this.impact.handedBack.push({ ...entry, isRenewal: isRenewal(entry, near) });
    }
    spaces.record(space, entry, near);
    if (denial) space.claims.setState(entry, 'ended');
    this.context.flooding.pass(space, entry, session);
    if (denial) this.deny(entry, denial);
    return entry.domain === session.peer.domain ? denial?.error : undefined;
  }

  /**
   * Processes a hint, which is a child's request for more space and travels only from its origin to the parent (§11.5).
   * A sibling's hint is dropped (§11.8).
   */
  private receiveHint(
    session: Source,
    hint: Entry,
    space: AddressSpace | undefined,
    now: Seconds,
  ): UpdateError | undefined {
    if (hint.type === ClaimType.CLAIM_DENIED || hint.type === ClaimType.WITHDRAW) return undefined;
    if (hint.type !== ClaimType.NEW_CLAIM) return UpdateError.NO_APPROPRIATE_PARENT_PREFIX;
    if (!space || hint.role === Role.SIBLING || space.hints.isKnown(hint)) return undefined;
    if (!this.quotas.charge(session, hint, [])) return undefined;
    space.hints.add(hint, now - hint.timestamp);
    this.context.flooding.pass(space, hint, session);
    this.impact.review = true;
    return undefined;
  }

  /** Sends a CLAIM_DENIED, which is a copy of the denied claim with another type, role and lifetime (§11.4.3). */
  private deny(claim: Entry, { lifetime, reason }: Denial): void {
    const { spaces, flooding } = this.context;
    const denial = new Entry({ ...claim, lifetime }, Role.INTERNAL, ClaimType.CLAIM_DENIED);
    const near = spaces.children.claims.overlapping(denial);
    if (isKnown(denial, near)) return;
    spaces.record(spaces.children, denial, near);
    flooding.pass(spaces.children, denial);
    this.context.emit({ kind: 'child-denied', claim, reason });
  }

  private noteImpact(space: AddressSpace, entry: Entry, near: readonly Entry[]): void {
    const { impact } = this;
    const { domain, children } = this.context.spaces;
    if (space.cacheFor(entry) === space.managed) {
      const isMoreTime = isHeld(entry) && isRenewal(entry, near);
      this.managedGrew ||= isHeld(entry) && !isMoreTime;
      impact.freed = true;
      if (isMoreTime && near.every((old) => !old.deprecated) && !entry.deprecated) return;
      impact.review = true;
      impact.own ||= space.claims.of(domain).size > 0;
    } else if (entry.domain === domain) {
      impact.own = impact.review = true;
      impact.learnt ||= !isRenewal(entry, near);
      this.managedGrew ||= isHeld(entry) && !isRenewal(entry, near);
    } else {
      impact.freed ||= !isPending(entry) && !isHeld(entry);
      impact.review ||= space === children && !isRenewal(entry, near);
      for (const other of near) if (other.domain === domain) impact.review = true;
      // A newly held prefix may take addresses that another domain has let lapse or still uses (see lapses.ts).
      if (this.context.lapses.in(space)?.isIdle === false) impact.review ||= isHeld(entry);
    }
  }

  /**
   * Marks the addresses of a relayed claim that exceeds a quota as taken, because the peer will not send it again. A
   * peer's own claim needs no mark: that peer is disconnected, and repeats its claims when it comes back.
   */
  private leaveOut(session: Source, space: AddressSpace, entry: Entry): undefined {
    if (!isRelayed(session, entry) || !entry.occupies || entry.role === Role.PARENT) return;
    this.context.setAside.leaveOut(space, entry);
    this.impact.review = true;
  }

  private isStray(entry: Entry): boolean {
    const { settings, spaces } = this.context;
    // A claim of the local domain that this node already knows is only an echo, even if it is cached in another
    // parent's space. It is no sign of a copied node or of lost state.
    const isEcho =
      entry.role === Role.INTERNAL &&
      spaces.upper.some(({ claims }) => isKnown(entry, claims.overlapping(entry)));
    return !isEcho && (entry.node === settings.node || !hasInternalPeer(settings));
  }

  private setAside(source: Source, claim: Claim, space?: AddressSpace): void {
    const { setAside, clock, settings } = this.context;
    const keptUntil = clock.monotonic() + claim.holdtime + settings.timers.clockSkew;
    setAside.add({ source, claim, keptUntil, heardAt: clock.wall(), ...this.retried, space }, !this.retried);
  }

  private retry(now: Seconds): void {
    for (const aside of this.context.setAside.take()) this.receive(aside.source, aside.claim, now, aside);
  }
}

/**
 * Whether a pending claim overlaps another domain's held prefix. A node that doubts its own clock accepts claims with
 * future timestamps, but not a claim like this, whose origin may wrongly think that the prefix has expired.
 */
function takesHeldSpace(entry: Entry, space: AddressSpace | undefined): boolean {
  const near = isPending(entry) ? (space?.claims.overlapping(entry) ?? []) : [];
  return near.some((other) => other.domain !== entry.domain && isHeld(other) && other.occupies);
}

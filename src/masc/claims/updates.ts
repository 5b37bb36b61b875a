import { covers } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { expiryOf, hasZeroAddress, isHeld, isPending } from '../compare.js';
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

/** What a run of received claims means for the local domain. */
interface Impact {
  /** The domain's own claims changed, or what they rest on: they must be saved. */
  own: boolean;
  /** Own claims may have lost, or demand has changed. */
  review: boolean;
  /** Space may have become free, or the parent offers it for longer. */
  freed: boolean;
  /** Another node, or an earlier life of this one, claimed for the domain. */
  learnt: boolean;
  /** The last such claim that no internal peer accounts for. It may be that of a copy of this node. */
  stray: Claim | undefined;
  /** Those strays that are won prefixes, and newer than all that this node knows of their addresses. */
  handedBack: Claim[];
}

/** UPDATE message processing (§11): accept or refuse each claim, cache it, and pass it on. */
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
  /** The claim in hand, if it was set aside before. */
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
    // Only the origin of a pending claim can do anything about one that has expired here.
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
    // §12.3: its origin's clock may be behind, so a claim counts for as long as it would be kept.
    if (expiryOf(claim) + settings.timers.clockSkew <= now) {
      // A child that is back from a long stop may doubt its clock, and so take its prefix for held.
      if (role === Role.CHILD && isHeld(claim) && claim.domain === session.peer.domain)
        this.context.lapses.noteUncertain({ ...claim, parent: spaces.domain }, now);
      return UpdateError.CLAIM_TIMESTAMP_TOO_OLD;
    }
    if (isIgnored(claim, session.peer)) return undefined;

    // §11.2.4: for the domain's own prefixes the two types say the same, so the cache keeps one.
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

  /** Tries the claims that were set aside again, if there is new managed space. */
  placeWhatFits(now: Seconds): void {
    while (this.managedGrew) {
      this.managedGrew = false;
      if (refile(this.context)) this.impact.own = this.impact.review = true;
      this.retry(now);
    }
  }

  /** Tries the claims past the ClashLimit again, as the prefix around them or other clashes may have ended. */
  retryIgnored(now: Seconds): void {
    if (!this.hasIgnored) return;
    this.hasIgnored = false;
    this.retry(now);
  }

  /** New settings, or another time, may let in what was set aside. */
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
      if (isHeld(entry) && !near.some(isNewer)) this.impact.handedBack.push(entry);
    }
    spaces.record(space, entry, near);
    if (denial) space.claims.setState(entry, 'ended');
    this.context.flooding.pass(space, entry, session);
    if (denial) this.deny(entry, denial);
    return entry.domain === session.peer.domain ? denial?.error : undefined;
  }

  /** §11.5: a hint stays between its origin and the parent; from anyone else it is dropped (§11.8). */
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

  /** §11.4.3: the claim itself, but for its type, role and lifetime. */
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
      // A prefix that is held again ends a lapse, and one that a rival has won ends a need.
      if (this.context.lapses.in(space)?.isIdle === false) impact.review ||= isHeld(entry);
    }
  }

  /** A peer that is dismissed repeats its claims when it comes back. One that only passes on a flood does not. */
  private leaveOut(session: Source, space: AddressSpace, entry: Entry): undefined {
    if (!isRelayed(session, entry) || !entry.occupies || entry.role === Role.PARENT) return;
    this.context.setAside.leaveOut(space, entry);
    this.impact.review = true;
  }

  private isStray(entry: Entry): boolean {
    const { settings, spaces } = this.context;
    const hasInternalPeer = settings.peers.some((peer) => peer.localRole === Role.INTERNAL);
    // An own claim that comes back from an internal peer may be filed under another parent.
    const isEcho =
      entry.role === Role.INTERNAL &&
      spaces.upper.some(({ claims }) => isKnown(entry, claims.overlapping(entry)));
    return !isEcho && (entry.node === settings.node || !hasInternalPeer);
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

/** A node that doubts its clock takes claims from the future, but not from one that thinks that others' have expired. */
function takesHeldSpace(entry: Entry, space: AddressSpace | undefined): boolean {
  const near = isPending(entry) ? (space?.claims.overlapping(entry) ?? []) : [];
  return near.some((other) => other.domain !== entry.domain && isHeld(other) && other.occupies);
}

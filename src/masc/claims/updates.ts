import type { Seconds } from '../../time/clock.js';
import type { Session } from '../session/session.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import { UpdateError } from '../wire/errors.js';
import { checkAssociation, checkFields, spaceOf, unassociated } from './acceptance.js';
import { type AddressSpace, isRenewal } from './address-space.js';
import { isBeyond } from './boundary.js';
import { isKnown } from './cache.js';
import type { ChildClaims, Denial } from './child-claims.js';
import type { ClashLimit } from './clash-limit.js';
import { expiryOf, hasZeroAddress, isHeld, isPending } from './compare.js';
import type { Context } from './context.js';
import { Entry } from './entry.js';
import { updatedOriginRole } from './origin-role.js';
import { boundBroken, isIgnored } from './policy.js';
import { Quotas } from './quotas.js';
import { RefusedClaims } from './refused.js';

/** How many claims of one session wait to be tried again. */
const MAX_ORPHANS = 10_000;

/** What a run of received claims means for the local domain. */
export interface Impact {
  /** The domain's own claims changed, or what they rest on: they must be saved. */
  own: boolean;
  /** Own claims may have lost, or demand has changed. */
  review: boolean;
  /** Space may have become free, or the parent offers it for longer. */
  freed: boolean;
  /** Another node, or an earlier life of this one, claimed for the domain. */
  learnt: boolean;
}

/** UPDATE message processing (§11): accept or refuse each claim, cache it, and pass it on. */
export class Updates {
  readonly impact: Impact = { own: false, review: false, freed: false, learnt: false };
  readonly quotas: Quotas;
  /**
   * Claims that were refused for want of a PREFIX_MANAGED. A peer sends a claim only once, so a node that
   * is still learning its own space back would otherwise never know that parts of it are taken.
   * Claims past the ClashLimit wait here too.
   */
  private readonly orphans = new Map<Session, Claim[]>();
  private readonly refused = new RefusedClaims();
  private managedGrew = false;
  private hasIgnored = false;

  constructor(
    private readonly context: Context,
    private readonly childClaims: ChildClaims,
    private readonly clashLimit: ClashLimit,
  ) {
    this.quotas = new Quotas(context.clock);
  }

  receive(session: Session, claim: Claim, now: Seconds): UpdateError | undefined {
    if (isBeyond(session.peer, claim)) return undefined;
    const error = this.process(session, claim, now);
    if (error !== undefined && isPending(claim)) this.refused.add(claim);
    return error;
  }

  private process(session: Session, claim: Claim, now: Seconds): UpdateError | undefined {
    const { settings, spaces } = this.context;
    const role = updatedOriginRole(claim, session.peer, settings);
    if (role === undefined) return UpdateError.ILLEGAL_ORIGIN_ROLE;
    const invalid = checkFields(claim, role, session, settings, now);
    if (invalid !== undefined) return invalid;
    if (expiryOf(claim) <= now || isIgnored(claim, session.peer)) return undefined;

    // §11.2.4: for the domain's own prefixes the two types say the same, so the cache keeps one.
    const isOwnPrefix = role === Role.INTERNAL && isHeld(claim);
    const entry = new Entry(claim, role, isOwnPrefix ? ClaimType.PREFIX_IN_USE : claim.type);
    const space = spaceOf(entry, session, spaces);
    if (hasZeroAddress(entry)) return this.receiveHint(session, entry, space);
    const error = space ? this.admit(session, claim, entry, space, now) : unassociated(entry);
    const mayResolve = entry.type === ClaimType.WITHDRAW && this.orphans.has(session);
    if (error === UpdateError.NO_APPROPRIATE_PARENT_PREFIX || (error !== undefined && mayResolve)) {
      this.keepOrphan(session, claim);
    }
    return error;
  }

  /** Tries the refused claims again if there is new managed space. */
  adoptOrphans(now: Seconds): void {
    while (this.managedGrew) {
      this.managedGrew = false;
      this.placeVouchedPrefixes();
      this.retryOrphans(now);
    }
  }

  /** Tries the claims past the ClashLimit again, as the prefix around them or other clashes may have ended. */
  retryIgnored(now: Seconds): void {
    if (!this.hasIgnored) return;
    this.hasIgnored = false;
    this.retryOrphans(now);
  }

  /** New pools may cover what was refused. */
  poolsChanged(): void {
    this.managedGrew = true;
  }

  closed(session: Session): void {
    this.orphans.delete(session);
  }

  private admit(
    session: Session,
    claim: Claim,
    entry: Entry,
    space: AddressSpace,
    now: Seconds,
  ): UpdateError | undefined {
    const { spaces } = this.context;
    const near = space.cacheFor(entry).overlapping(entry);
    if (!this.quotas.mayCompare(session, near) || isKnown(entry, near)) return undefined;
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
      this.keepOrphan(session, claim);
      this.hasIgnored = true;
      this.impact.review ||= this.clashLimit.hasNews;
      return undefined;
    }
    if (!this.quotas.charge(session, entry, near)) return undefined;
    this.noteImpact(space, entry, near);
    spaces.record(space, entry, near);
    if (denial) space.claims.setState(entry, 'ended');
    this.context.flooding.pass(space, entry, session);
    if (denial) this.deny(entry, denial);
    return entry.domain === session.peer.domain ? denial?.error : undefined;
  }

  /** §11.5: a hint stays between its origin and the parent; from anyone else it is dropped (§11.8). */
  private receiveHint(
    session: Session,
    hint: Entry,
    space: AddressSpace | undefined,
  ): UpdateError | undefined {
    if (hint.type === ClaimType.CLAIM_DENIED || hint.type === ClaimType.WITHDRAW) return undefined;
    if (hint.type !== ClaimType.NEW_CLAIM) return UpdateError.NO_APPROPRIATE_PARENT_PREFIX;
    if (!space || hint.role === Role.SIBLING || space.hints.isKnown(hint)) return undefined;
    if (!this.quotas.charge(session, hint, [])) return undefined;
    this.context.spaces.record(space, hint, []);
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
    }
  }

  private keepOrphan(session: Session, claim: Claim): void {
    const claims = this.orphans.get(session) ?? [];
    if (claims.length < MAX_ORPHANS) this.orphans.set(session, claims).get(session)?.push(claim);
  }

  private retryOrphans(now: Seconds): void {
    for (const [session, claims] of [...this.orphans]) {
      this.orphans.delete(session);
      for (const claim of claims) this.receive(session, claim, now);
    }
  }

  /** Moves prefixes that an internal peer vouched for into their parent's space, once that is known. */
  private placeVouchedPrefixes(): void {
    const { spaces, flooding } = this.context;
    const unplaced = spaces.find(spaces.domain);
    if (!unplaced) return;
    for (const held of spaces.own(unplaced)) {
      const space = isHeld(held) && held.whole === held ? spaces.locate(held) : undefined;
      if (!space) continue;
      const cuts = unplaced.claims.cutsOf(held, unplaced.claims.overlapping(held));
      unplaced.claims.remove(held);
      for (const entry of [held, ...cuts].map((claim) => new Entry(claim))) {
        const near = space.claims.overlapping(entry);
        if (isKnown(entry, near)) continue;
        spaces.record(space, entry, near);
        flooding.pass(space, entry);
      }
      this.impact.own = true;
    }
  }
}

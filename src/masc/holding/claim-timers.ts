import { overlaps, type Prefix } from '../../address/prefix.js';
import { touches } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import { endOf, expiryOf, isPending, names } from '../compare.js';
import { patience, TLD_ID } from '../settings.js';
import { type Claim, ClaimType } from '../wire/claim.js';
import { ErrorCode, errorText, UpdateError } from '../wire/errors.js';
import type { Bootup } from './bootup.js';
import { rivalsOf, winnerAmong } from './collisions.js';
import { heldIn } from './held-prefix.js';
import type { Journal } from './journal.js';
import { kindOf, type OwnClaim, ownClaim, ownClaimsOn } from './own-claim.js';
import { Refusals } from './refusals.js';
import type { Review } from './review.js';

/** The Claim-Timer (§5.1 b) of one pending claim of this node. */
export interface ClaimTimer extends OwnClaim {
  /**
   * When the waiting period ends. The time is on the monotonic clock, so that setting the wall clock cannot shorten it.
   */
  readonly dueAt: Seconds;
  readonly renewal: boolean;
  /**
   * Whether the claim renews a prefix with less than half a lifetime left. Such a renewal is won as soon as it is
   * confirmed, because children can renew their own prefixes only after it.
   */
  readonly isUrgent: boolean;
  /**
   * Whether the claim was pending when the node stopped, and the node has not yet heard what it missed. It cannot be
   * won yet.
   */
  isCatchingUp: boolean;
  /**
   * Other domains' earlier NEW_CLAIMs that this claim beats only by its type. Each stays here until it is withdrawn.
   */
  readonly outranked: Set<Entry>;
  error?: UpdateError;
  /**
   * Whether all of the claim's arbiters (the parent's nodes, or the top-level nodes for a pool) have confirmed it. For
   * a renewal, one arbiter is enough.
   */
  isConfirmed?: boolean;
  /** Whether the claim is a renewal under a parent that cannot confirm claims, so that only waiting can win it. */
  isPlain?: boolean;
  /** Which of the nodes that must confirm the claim have not done so, and why, in words for the operator. */
  awaiting?: string[] | undefined;
}

/** Runs this node's claims through their waiting period (§5.1 b to d), until each is won, lost, denied or dropped. */
export class ClaimTimers {
  readonly running = new Set<ClaimTimer>();
  /** How many claims this node has won since it started. */
  wins = 0;
  private readonly refusals = new Map<AddressSpace, Refusals>();
  private hasUnsavedEnds = false;

  constructor(
    private readonly context: Context,
    private readonly journal: Journal,
    private readonly bootup: Bootup,
  ) {}

  refusalsIn(space: AddressSpace): Refusals {
    const refusals = this.refusals.get(space) ?? new Refusals(this.context, space);
    this.refusals.set(space, refusals);
    return refusals;
  }

  /**
   * Drops the limits on a claim's size and lifetime that were guessed from parents' refusals. Call this whenever a
   * parent's answer may have changed.
   */
  forgetRefusals(): void {
    this.refusals.clear();
  }

  start(claim: OwnClaim): void {
    const timer = this.add(claim, claim.entry.holdtime, false);
    this.refusalsIn(timer.space).sent(timer.renewal);
    this.context.emit({
      kind: 'claim-sent',
      claim: timer.entry,
      renewal: timer.renewal,
      wonIn: timer.entry.holdtime,
    });
  }

  /**
   * Resumes a claim that was pending before a restart, with the time that it has left, unless its holdtime has passed.
   */
  resume(claim: OwnClaim): void {
    const { entry } = claim;
    const { clock } = this.context;
    const left = expiryOf(entry) - clock.wall() - clock.uncertainty;
    if (entry.node !== this.context.settings.node || !entry.occupies || left <= 0) return;
    // One second is added, because the claim's timestamp was rounded down by up to a second.
    this.add(claim, Math.min(left + 1, entry.holdtime), true);
  }

  /** Records that a peer answered a claim with an error, and so has neither cached the claim nor passed it on. */
  refused(claim: Claim, error: UpdateError, byParent: boolean): void {
    // Only a parent's error stops a renewal, and not if the parent has merely forgotten the prefix: it learns the
    // prefix again from the PREFIX_IN_USE that follows.
    const stopsRenewal = byParent && error !== UpdateError.NO_APPROPRIATE_CHILD_PREFIX;
    for (const timer of this.running) {
      if (timer.renewal && !stopsRenewal) continue;
      if (claim.type === timer.entry.type && names(claim, timer.entry)) timer.error = error;
    }
  }

  abandon(timer: ClaimTimer, reason?: string): void {
    this.giveUp(timer, reason);
    this.saveEnds();
  }

  /**
   * Ends a pending claim. Where that is safe it sends a WITHDRAW, which frees the space for others at once (§5.1 c).
   */
  private giveUp(timer: ClaimTimer, reason?: string): void {
    const { space, entry } = timer;
    const wasLive = entry.state === 'waiting' && expiryOf(entry) > this.context.clock.wall();
    this.end(timer);
    if (reason) this.context.emit({ kind: 'claim-dropped', claim: entry, reason });
    // No WITHDRAW is sent if the domain has other claims on these addresses. A peer that missed the pending claim would
    // apply the WITHDRAW to those instead.
    const isAlone = ownClaimsOn(this.context, space, entry).every(
      (other) => other === entry || (!other.occupies && other.type !== ClaimType.PREFIX_IN_USE),
    );
    const withdraws = wasLive && isAlone && timer.error === undefined;
    if (withdraws) this.journal.originate([ownClaim(space, entry, { type: ClaimType.WITHDRAW })]);
    else this.hasUnsavedEnds = true;
  }

  /** Saves all the claims that have ended in one write, since one lost clash can end thousands of renewals. */
  private saveEnds(): void {
    if (this.hasUnsavedEnds) this.journal.save();
    this.hasUnsavedEnds = false;
  }

  overlapping(space: AddressSpace, prefix: Prefix): ClaimTimer[] {
    return [...this.running].filter((timer) => timer.space === space && overlaps(timer.entry, prefix));
  }

  review(review: Review, mayGrow: (space: AddressSpace) => boolean): void {
    const due: ClaimTimer[] = [];
    for (const timer of this.running)
      if (
        this.survives(timer, review.now) &&
        this.isDue(timer, review) &&
        (timer.renewal || mayGrow(timer.space))
      )
        due.push(timer);
    this.saveEnds();
    if (due.length > 0) this.win(due, review);
    this.reviewOthers(review.now);
  }

  private add({ space, entry }: OwnClaim, delay: Seconds, isCatchingUp: boolean): ClaimTimer {
    const { clock } = this.context;
    const renewal = kindOf({ space, entry }, clock.wall()) === 'renewal';
    const halfway = clock.wall() + this.context.settings.timers.claimLifetime / 2;
    const timer: ClaimTimer = {
      space,
      entry,
      dueAt: clock.monotonic() + delay,
      renewal,
      isUrgent: renewal && !ownClaimsOn(this.context, space, entry).some((held) => held.holdsAt(halfway)),
      // A renewal of the domain's own local space need not wait to hear from the children, since none can object to it.
      isCatchingUp: isCatchingUp && !(renewal && space === this.context.spaces.children),
      outranked: new Set(),
    };
    if (entry.state === 'standing') space.claims.setState(entry, 'waiting');
    this.running.add(timer);
    return timer;
  }

  private end(timer: ClaimTimer): void {
    this.running.delete(timer);
    timer.space.claims.setState(timer.entry, 'ended');
  }

  private survives(timer: ClaimTimer, now: Seconds): boolean {
    const { space, entry } = timer;
    if (entry.state !== 'waiting' || timer.error !== undefined) {
      this.explainEnd(timer);
      return false;
    }
    const rivals = rivalsOf(timer, this.journal.decisions.kept, now);
    const winner = winnerAmong(rivals, entry);
    if (winner) {
      const isOurs = winner.domain === entry.domain;
      this.giveUp(timer, isOurs ? 'another node of this domain claimed it first' : undefined);
      if (!isOurs) this.context.emit({ kind: 'collision', claim: entry, winner: winner.whole });
    } else if (timer.renewal && entry.timestamp > now + this.context.settings.timers.clockSkew + 2) {
      // Peers would refuse this claim's PREFIX_IN_USE as too new, yet here it would replace the claim that they
      // accepted.
      this.giveUp(timer, 'the clock was set back');
    } else if (!timer.renewal && touches(this.context.setAside.takenIn(space), entry)) {
      this.giveUp(timer, 'a claim that could not be cached is in the way');
    } else if (!timer.renewal && this.context.confirmed.against(entry.domain, space, entry).length > 0) {
      this.giveUp(timer, "another domain's claim on that space has been confirmed");
    } else if (
      !timer.renewal &&
      space === this.context.spaces.children &&
      this.context.lapses.against(entry.domain, space, entry).length > 0
    ) {
      this.giveUp(timer, "a child's prefix has lapsed there");
    } else if (!space.coverOf(entry, now) || endOf(entry) <= now) {
      this.giveUp(timer, 'the space that it was claimed from is gone');
    } else {
      for (const rival of timer.outranked) if (rival.state === 'ended') timer.outranked.delete(rival);
      for (const rival of rivals) {
        if (
          rival.domain !== entry.domain &&
          rival.timestamp <= entry.timestamp &&
          rival.type !== entry.type
        ) {
          timer.outranked.add(rival);
        }
      }
    }
    return this.running.has(timer);
  }

  private explainEnd(timer: ClaimTimer): void {
    const { space, entry, renewal, error } = timer;
    const denial = space.claims
      .covering(entry)
      .find((other) => other.type === ClaimType.CLAIM_DENIED && names(other, entry));
    const words = error === undefined ? undefined : errorText(ErrorCode.UPDATE_MESSAGE_ERROR, error);
    if (denial) {
      // A denial in favour of another domain's claim says nothing against the size or the lifetime of this one.
      const isForRival =
        denial.lifetime === 0 &&
        rivalsOf(timer, [], this.context.clock.wall()).some(({ domain }) => domain !== entry.domain);
      if (!isForRival || words)
        this.refusalsIn(space).note(entry, renewal, words ?? 'the parent denied it', denial.lifetime, error);
      this.giveUp(timer);
      this.context.emit({ kind: 'claim-denied', claim: entry, maxLifetime: denial.lifetime });
    } else if (words) {
      this.refusalsIn(space).note(entry, renewal, words, undefined, error);
      this.giveUp(timer, `a peer refused it: ${words}`);
    } else {
      const gone =
        entry.timestamp > this.context.clock.wall() + this.context.clock.tolerance
          ? 'the clock was set back'
          : 'the domain holds it already';
      this.giveUp(timer, entry.state === 'gone' ? gone : 'it was withdrawn');
    }
  }

  private isDue(timer: ClaimTimer, review: Review): boolean {
    const { clock, settings } = this.context;
    if (timer.isConfirmed && (!timer.renewal || timer.isUrgent)) return true;
    timer.isCatchingUp &&= !this.bootup.hasHeard(timer.space, review);
    const left = timer.dueAt - clock.monotonic();
    if (!review.elapsed(left)) return false;
    // Siblings forget a pending claim after its holdtime. A claim that is long overdue is dropped, since they may have
    // claimed its space since.
    if (review.elapsed(left + Math.max(2, 2 * patience(settings.timers)))) {
      this.giveUp(timer, 'its holdtime passed before it could be won');
      return false;
    }
    // An earlier claim ends its waiting period before ours. If it was never withdrawn, its origin may not have heard of
    // ours, and may have won it by now.
    if (timer.outranked.size > 0) {
      this.giveUp(timer, 'an earlier claim on that space was never withdrawn');
      return false;
    }
    return (
      !timer.isCatchingUp &&
      (timer.isConfirmed === true || timer.isPlain === true || !needsConfirmation(timer, this.context))
    );
  }

  /**
   * Turns claims into PREFIX_IN_USE (§5.1 d). Each keeps its timestamp and lifetime, and its holdtime becomes that
   * lifetime.
   */
  private win(due: readonly ClaimTimer[], review: Review): void {
    const { spaces } = this.context;
    const won = due.map(({ space, entry }) => {
      const revived = (): boolean =>
        heldIn([space], spaces, review.now).some(
          (piece) => !piece.entry.deprecated && overlaps(piece, entry),
        );
      const deprecated = entry.deprecated && !revived();
      return ownClaim(space, entry, { type: ClaimType.PREFIX_IN_USE, holdtime: entry.lifetime, deprecated });
    });
    if (!this.journal.originate(won)) {
      review.elapsed(1);
      return;
    }
    this.wins += due.length;
    this.context.clock.used();
    due.forEach((timer, index) => {
      this.end(timer);
      this.refusalsIn(timer.space).won(timer.renewal);
      this.context.emit({ kind: 'claim-won', claim: (won[index] as OwnClaim).entry, renewal: timer.renewal });
    });
  }

  /**
   * Ends the domain's pending claims that have no Claim-Timer here and cannot be won: this node's own that it has
   * forgotten, and other nodes' that have lost a collision.
   */
  private reviewOthers(now: Seconds): void {
    const { spaces, settings } = this.context;
    for (const space of spaces.all) {
      for (const entry of space.claims.of(spaces.domain)) {
        if (entry.state !== 'standing' || !isPending(entry)) continue;
        const isForgotten = entry.node === settings.node;
        if (isForgotten || winnerAmong(rivalsOf({ space, entry }, this.journal.decisions.kept, now), entry)) {
          space.claims.setState(entry, 'ended');
        }
      }
    }
  }
}

/**
 * Whether a claim cannot be won by waiting alone. Under `win-by: confirmation` no other domain can take a prefix unless
 * all arbiters (the nodes that confirm claims) agree, so a renewal needs to reach only one arbiter. For a pool, and for
 * the domain's own space, this node is an arbiter itself.
 */
export function needsConfirmation({ space, renewal }: ClaimTimer, { settings, spaces }: Context): boolean {
  return (
    settings.winBy === 'confirmation' && !(renewal && (space.parent === TLD_ID || space === spaces.children))
  );
}

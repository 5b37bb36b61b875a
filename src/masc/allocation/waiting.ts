import type { Prefix } from '../../address/prefix.js';
import { overlaps } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import { endOf, expiryOf, isPending, names } from '../claims/compare.js';
import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import { type Claim, ClaimType } from '../wire/claim.js';
import { ErrorCode, errorText, UpdateError } from '../wire/errors.js';
import type { Agenda } from './agenda.js';
import { rivalsOf, winnerAmong } from './collisions.js';
import { type Hearing, patience } from './hearing.js';
import { heldIn } from './holdings.js';
import { type Intent, intend, kindOf, ownClaimsOn } from './intent.js';
import type { Journal } from './journal.js';
import { Refusals } from './refusals.js';

/** One Claim-Timer (§5.1 b). */
export interface Wait extends Intent {
  /** On the monotonic clock, so that setting the clock cannot shorten it. */
  readonly dueAt: Seconds;
  readonly renewal: boolean;
  /** It was pending when the node stopped, and the node has not yet heard what it missed. */
  deaf: boolean;
  /** Earlier NEW_CLAIMs that this claim beats by type alone, until they are withdrawn. */
  readonly outranked: Set<Entry>;
  error?: UpdateError;
}

/** This node's claims in their waiting period: each is lost, denied, dropped or won here. */
export class Waiting {
  readonly waits = new Set<Wait>();
  /** How many claims have been won. */
  wins = 0;
  private readonly refusals = new Map<AddressSpace, Refusals>();
  private hasUnsavedEnds = false;

  constructor(
    private readonly context: Context,
    private readonly journal: Journal,
    private readonly hearing: Hearing,
  ) {}

  refusalsIn(space: AddressSpace): Refusals {
    const refusals = this.refusals.get(space) ?? new Refusals(this.context, space);
    this.refusals.set(space, refusals);
    return refusals;
  }

  start(intent: Intent): void {
    const wait = this.add(intent, intent.entry.holdtime, false);
    this.refusalsIn(wait.space).sent(wait.renewal);
    this.context.emit({
      kind: 'claim-sent',
      claim: wait.entry,
      renewal: wait.renewal,
      wonIn: wait.entry.holdtime,
    });
  }

  /** After a restart a claim keeps its place, unless its holdtime has passed. */
  resume(intent: Intent): void {
    const { entry } = intent;
    const left = expiryOf(entry) - this.context.clock.wall();
    if (entry.node !== this.context.settings.node || !entry.occupies || left <= 0) return;
    // The timestamp was rounded down, by up to a second.
    this.add(intent, Math.min(left + 1, entry.holdtime), true);
  }

  /** A peer answered with an error, so it neither cached the claim nor passed it on. */
  refused(claim: Claim, error: UpdateError, byParent: boolean): void {
    // Only a parent may stop a renewal. One that has forgotten the prefix learns it again from the win.
    const stopsRenewal = byParent && error !== UpdateError.NO_APPROPRIATE_CHILD_PREFIX;
    for (const wait of this.waits) {
      if (wait.renewal && !stopsRenewal) continue;
      if (claim.type === wait.entry.type && names(claim, wait.entry)) wait.error = error;
    }
  }

  abandon(wait: Wait, reason?: string): void {
    this.giveUp(wait, reason);
    this.saveEnds();
  }

  /** An explicit WITHDRAW frees the claim's space for others at once (§5.1 c). */
  private giveUp(wait: Wait, reason?: string): void {
    const { space, entry } = wait;
    const wasLive = entry.state === 'waiting' && expiryOf(entry) > this.context.clock.wall();
    this.end(wait);
    if (reason) this.context.emit({ kind: 'claim-dropped', claim: entry, reason });
    // A peer that missed the claim would apply the WITHDRAW to whatever else we have there.
    const isAlone = ownClaimsOn(this.context, space, entry).every(
      (other) => other === entry || (!other.occupies && other.type !== ClaimType.PREFIX_IN_USE),
    );
    const withdraws = wasLive && isAlone && wait.error === undefined;
    if (withdraws) this.journal.originate([intend(space, entry, { type: ClaimType.WITHDRAW })]);
    else this.hasUnsavedEnds = true;
  }

  /** Once for all, as one lost clash can end thousands of renewals. */
  private saveEnds(): void {
    if (this.hasUnsavedEnds) this.journal.save();
    this.hasUnsavedEnds = false;
  }

  overlapping(space: AddressSpace, prefix: Prefix): Wait[] {
    return [...this.waits].filter((wait) => wait.space === space && overlaps(wait.entry, prefix));
  }

  review(agenda: Agenda): void {
    const due: Wait[] = [];
    for (const wait of this.waits)
      if (this.survives(wait, agenda.now) && this.isDue(wait, agenda)) due.push(wait);
    this.saveEnds();
    if (due.length > 0) this.win(due, agenda);
    this.reviewOthers(agenda.now);
  }

  private add({ space, entry }: Intent, delay: Seconds, deaf: boolean): Wait {
    const { clock } = this.context;
    const renewal = kindOf(this.context, { space, entry }) === 'renewal';
    const wait: Wait = {
      space,
      entry,
      dueAt: clock.monotonic() + delay,
      renewal,
      deaf,
      outranked: new Set(),
    };
    if (entry.state === 'standing') space.claims.setState(entry, 'waiting');
    this.waits.add(wait);
    return wait;
  }

  private end(wait: Wait): void {
    this.waits.delete(wait);
    wait.space.claims.setState(wait.entry, 'ended');
  }

  private survives(wait: Wait, now: Seconds): boolean {
    const { space, entry } = wait;
    if (entry.state !== 'waiting' || wait.error !== undefined) {
      this.explainEnd(wait);
      return false;
    }
    const rivals = rivalsOf(wait, this.journal.decisions.kept, now);
    const winner = winnerAmong(rivals, entry);
    if (winner) {
      const isOurs = winner.domain === entry.domain;
      this.giveUp(wait, isOurs ? 'another node of this domain claimed it first' : undefined);
      if (!isOurs) this.context.emit({ kind: 'collision', claim: entry, winner: winner.whole });
    } else if (wait.renewal && entry.timestamp > now + this.context.settings.timers.clockSkew + 2) {
      // Peers would refuse the win as too new, and it would replace the claim that they know.
      this.giveUp(wait, 'the clock was set back');
    } else if (!space.coverOf(entry, now) || endOf(entry) <= now) {
      this.giveUp(wait, 'the space that it was claimed from is gone');
    } else {
      for (const rival of wait.outranked) if (rival.state === 'ended') wait.outranked.delete(rival);
      for (const rival of rivals) {
        if (
          rival.domain !== entry.domain &&
          rival.timestamp <= entry.timestamp &&
          rival.type !== entry.type
        ) {
          wait.outranked.add(rival);
        }
      }
    }
    return this.waits.has(wait);
  }

  private explainEnd(wait: Wait): void {
    const { space, entry, renewal, error } = wait;
    const denial = space.claims
      .covering(entry)
      .find((other) => other.type === ClaimType.CLAIM_DENIED && names(other, entry));
    const words = error === undefined ? undefined : errorText(ErrorCode.UPDATE_MESSAGE_ERROR, error);
    if (denial) {
      this.refusalsIn(space).note(entry, renewal, words ?? 'the parent denied it', denial.lifetime, error);
      this.giveUp(wait);
      this.context.emit({ kind: 'claim-denied', claim: entry, maxLifetime: denial.lifetime });
    } else if (words) {
      this.refusalsIn(space).note(entry, renewal, words, undefined, error);
      this.giveUp(wait, `a peer refused it: ${words}`);
    } else {
      this.giveUp(wait, entry.state === 'gone' ? 'the domain holds it already' : 'it was withdrawn');
    }
  }

  private isDue(wait: Wait, agenda: Agenda): boolean {
    const { clock, settings } = this.context;
    wait.deaf &&= !this.hearing.hasHeard(wait.space, agenda);
    const left = wait.dueAt - clock.monotonic();
    if (!agenda.elapsed(left)) return false;
    // Siblings forget a claim after its holdtime, so one that is long overdue no longer warns anybody.
    if (agenda.elapsed(left + Math.max(2, 2 * patience(settings.timers)))) {
      this.giveUp(wait, 'its holdtime passed before it could be won');
      return false;
    }
    // An earlier claim finishes waiting first. If it never heard of ours, it has been won by now.
    if (wait.outranked.size > 0) {
      this.giveUp(wait, 'an earlier claim on that space was never withdrawn');
      return false;
    }
    return !wait.deaf;
  }

  /** §5.1 d. The claim keeps its timestamp and lifetime, and is now held for as long. */
  private win(due: readonly Wait[], agenda: Agenda): void {
    const { spaces } = this.context;
    const won = due.map(({ space, entry }) => {
      const revived = (): boolean =>
        heldIn([space], spaces, agenda.now).some(
          (piece) => !piece.entry.deprecated && overlaps(piece, entry),
        );
      const deprecated = entry.deprecated && !revived();
      return intend(space, entry, { type: ClaimType.PREFIX_IN_USE, holdtime: entry.lifetime, deprecated });
    });
    if (!this.journal.originate(won)) {
      agenda.elapsed(1);
      return;
    }
    this.wins += due.length;
    due.forEach((wait, index) => {
      this.end(wait);
      this.refusalsIn(wait.space).won(wait.renewal);
      this.context.emit({ kind: 'claim-won', claim: (won[index] as Intent).entry, renewal: wait.renewal });
    });
  }

  /** Pending claims of the domain that no Claim-Timer here stands behind. */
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

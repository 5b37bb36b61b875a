import { touches } from '../address/prefix-set.js';
import type { Seconds, Timer } from '../time/clock.js';
import type { Agreement } from './agreement/agreement.js';
import type { Allocator } from './allocator.js';
import type { Context } from './claims/context.js';
import type { HeardLog } from './claims/heard-log.js';
import type { LapseExchange } from './claims/lapse-exchange.js';
import type { Updates } from './claims/updates.js';
import type { Confirmations } from './confirmation/confirmations.js';
import type { NodeEvent } from './events.js';
import { dropFutureClaims } from './holding/future-claims.js';
import type { Holdings } from './holding/holdings.js';
import type { Host } from './host.js';
import { type ClockMark, Rival } from './storage.js';
import { Role } from './wire/claim.js';

interface ClockReading {
  /** The node's wall clock minus the monotonic clock. */
  readonly offset: Seconds;
  /** The host's wall clock minus the monotonic clock. It differs from `offset` while the clock is in doubt. */
  readonly hostOffset: Seconds;
  readonly isDoubted: boolean;
  readonly uncertainty: Seconds;
}

/** The parts of a node, which node.ts builds and hands to those that work with all of them. */
export interface Parts {
  readonly context: Context;
  readonly updates: Updates;
  readonly heardLog: HeardLog;
  readonly holdings: Holdings;
  readonly allocator: Allocator;
  readonly agreement: Agreement;
  readonly confirmations: Confirmations;
  readonly exchange: LapseExchange;
}

/**
 * Does the work that follows every change in a node: it saves the state, sends the messages and reports the events. It
 * also expires cached claims, and reacts when the clock is stepped.
 */
export class Upkeep {
  private readonly expiryTimer: Timer;
  /** Repeats a failed save, for as long as the disk cannot be written. */
  private readonly saveTimer: Timer;
  /** The wall-clock time of the claim expiry that `expiryTimer` is set for. */
  private armedFor: Seconds = Infinity;
  /** The clock as of the last check, against which the next check measures a step. */
  private seen: ClockReading;
  /** The clock's time, and how well that time was supported, as they were last saved. */
  private mark: ClockMark | undefined;
  /** Events wait here until the next commit, so that a listener never sees the node halfway through a change. */
  private readonly events: NodeEvent[] = [];
  private emitted = 0;

  constructor(
    private readonly parts: Parts,
    private readonly host: Pick<Host, 'emit'>,
    private readonly restartSessions: () => void,
  ) {
    const { clock } = parts.context;
    this.seen = this.readClock();
    this.expiryTimer = clock.timer(() => this.expire());
    this.saveTimer = clock.timer(() => {
      if (parts.holdings.journal.failure) this.save();
      this.commit();
    });
  }

  stop(): void {
    const { heardLog, context, holdings } = this.parts;
    this.expiryTimer.stop();
    this.saveTimer.stop();
    heardLog.save(context);
    // The snapshot includes the present time, which the next start checks the host's clock against.
    holdings.journal.save();
  }

  report(event: NodeEvent): void {
    this.events.push(event);
  }

  /** Makes the next `commit` restart the timer that expires cached claims, since a reload may change `clock-skew`. */
  rearm(): void {
    this.armedFor = Infinity;
  }

  /**
   * Saves the snapshot, with the present state of the clock and whether the last roll call found another node that may
   * lease the same addresses.
   */
  save(): void {
    this.mark = this.parts.context.clock.mark;
    this.parts.holdings.journal.save([], { rival: this.parts.agreement.rollCalls.rival });
  }

  private readClock(): ClockReading {
    const { clock } = this.parts.context;
    return {
      offset: clock.wall() - clock.monotonic(),
      hostOffset: clock.hostTime - clock.monotonic(),
      isDoubted: clock.doubt !== undefined,
      uncertainty: clock.uncertainty,
    };
  }

  /** Reacts to a check of the clock and the peers. If the clock has stepped, all that depends on it is done again. */
  checked(): void {
    const { clock, settings } = this.parts.context;
    const { journal } = this.parts.holdings;
    const before = this.seen;
    this.seen = this.readClock();
    const step = Math.abs(this.seen.offset - before.offset);
    if (
      step >= 1 ||
      this.seen.isDoubted !== before.isDoubted ||
      Math.abs(this.seen.uncertainty - before.uncertainty) >= 1
    ) {
      if (dropFutureClaims(this.parts.context, journal)) this.parts.heardLog.invalidate();
      this.parts.updates.reconsider();
      this.parts.updates.placeWhatFits(clock.wall());
      // Lifetimes run on the wall clock and timers on the monotonic one, so the expiry timer must be set again.
      this.armedFor = Infinity;
      this.parts.allocator.review();
    }
    // While its clock was far off, this node may have dropped valid claims. Peers repeat them only in a new session.
    const wasFarOff = step > Math.max(1, settings.timers.clockSkew);
    if (wasFarOff || clock.needsNewReadings(this.seen.hostOffset - before.hostOffset)) this.restartSessions();
    const { mark } = clock;
    const isMarked =
      this.mark?.standing === mark?.standing &&
      this.mark?.unproven?.leaseMove === mark?.unproven?.leaseMove &&
      Math.abs((mark?.time ?? 0) - (this.mark?.time ?? 0)) < clock.tolerance / 4;
    if (!isMarked || (journal.decisions.rival ?? Rival.NONE) !== this.parts.agreement.rollCalls.rival)
      this.save();
    this.commit();
  }

  /** Completes a change: what it produced is first saved, then sent to the peers, and then reported to the host. */
  commit(): void {
    const { spaces, flooding, settings, clock } = this.parts.context;
    // The record of a lapsed prefix takes the place of its expired claim, so that record must be on disk before the log
    // of heard claims drops that claim.
    if (!this.parts.context.lapses.isSaved && !this.parts.holdings.journal.failure) this.save();
    const failure = this.parts.heardLog.save(this.parts.context);
    if (failure) this.parts.holdings.journal.failed(failure);
    const isOwed = !this.parts.heardLog.isSaved || this.parts.holdings.journal.failure !== undefined;
    if (isOwed && !this.saveTimer.running) this.saveTimer.start(settings.timers.connectRetry);
    flooding.flush();
    this.parts.exchange.flush();
    this.parts.confirmations.update();
    const next = spaces.nextExpiry;
    if (next < this.armedFor) {
      this.armedFor = next;
      // §12.3: a claim is kept past its holdtime, in case its origin's clock is behind.
      this.expiryTimer.start(next + settings.timers.clockSkew - clock.wall() + 0.001);
    }
    // A listener may call back into the node, and that nested commit goes on with this same queue.
    while (this.emitted < this.events.length) {
      const event = this.events[this.emitted++] as NodeEvent;
      const isNew = event.kind === 'claim-sent' && !event.renewal && event.claim.role === Role.INTERNAL;
      if (isNew && touches(settings.pools, event.claim)) this.parts.agreement.claimedAtTop();
      this.host.emit(event);
    }
    if (this.emitted > 0) this.events.length = this.emitted = 0;
  }

  private expire(): void {
    const { spaces, settings, clock, lapses } = this.parts.context;
    this.parts.holdings.recovery.noteLapses();
    if (!lapses.isSaved) this.parts.allocator.reviewSoon();
    // A node confirms any claim that conflicts with none that it remembers, so forgetting one early is unsafe. Under
    // `win-by: confirmation` it therefore lets no claim expire until a peer has agreed with its clock.
    const isUntested = settings.winBy === 'confirmation' && settings.peers.length > 0 && !clock.isWitnessed;
    if (isUntested) {
      this.expiryTimer.start(settings.timers.connectRetry);
      return;
    }
    const freed = spaces.expire(clock.wall() - settings.timers.clockSkew);
    if (freed && this.parts.allocator.isLacking) this.parts.allocator.reviewSoon();
    this.armedFor = Infinity;
    this.commit();
  }
}

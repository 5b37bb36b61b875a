import type { Clock, Seconds, Timer } from '../../time/clock.js';
import type { Grants } from '../granting/grants.js';
import { LeaseError } from '../lease.js';
import type { LeaseSettings } from '../settings.js';
import type { LeaseStore } from '../store.js';
import type { Batches } from '../table/batches.js';
import type { LeaseTable } from '../table/table.js';

/** How often other servers' changes are fetched, and a store that failed is tried again. */
const POLL: Seconds = 1;
/** The timer is never set for longer than this, because the wall clock may be set during the wait. */
const LONGEST_WAIT: Seconds = 60;
/**
 * One transaction expires or renews leases until they add up to about this many addresses, so that it stays within the
 * database's timeouts.
 */
const DUE_AT_ONCE = 1000;
/** The history is pruned at this interval. It is not pruned at startup, which leaves time to notice a wrong clock. */
const PRUNING: Seconds = 3600;

/**
 * Does the engine's timed work: it expires and renews leases, fetches other servers' changes, and prunes the history.
 */
export class Upkeep {
  isRunning = false;
  private readonly timer: Timer;
  private readonly pruning: Timer;
  /** How many of `attend`'s transactions are under way. */
  private attending = 0;

  constructor(
    private readonly table: LeaseTable,
    private readonly grants: Grants,
    private readonly batches: Batches,
    private readonly store: LeaseStore,
    private readonly clock: Clock,
    private readonly settings: () => LeaseSettings,
    /**
     * `onMovesSaved` is called whenever no lease is left whose end a step of the clock has moved but which is unsaved.
     */
    private readonly onMovesSaved: () => void,
  ) {
    this.timer = clock.timer(() => void this.attend());
    this.pruning = clock.timer(() => this.prune());
  }

  start(): void {
    this.isRunning = true;
    this.pruning.start(PRUNING);
  }

  /** Stops the timers, and saves each lease whose end a step of the clock has moved. It gives up if the store fails. */
  async stop(): Promise<void> {
    this.isRunning = false;
    this.timer.stop();
    this.pruning.stop();
    await this.batches.idle;
    this.grants.followClock(this.store.isShared);
    while (this.table.unsaved.length > 0) {
      await this.attend();
      if (this.batches.failure) break;
    }
  }

  /**
   * Expiries and renewals pause while the clock is in doubt. Leases whose ends a clock step has moved are still saved.
   */
  private get isPaused(): boolean {
    return this.table.unsaved.length === 0 && this.grants.isClockDoubted;
  }

  /** Runs one transaction that expires, renews or saves the leases that are due, and fetches the store's changes. */
  async attend(): Promise<void> {
    const due = this.isPaused ? [] : this.table.takeDue(DUE_AT_ONCE);
    this.attending++;
    try {
      await this.batches.submit((change) => {
        for (const { id } of due) {
          const lease = this.table.leases.get(id);
          if (lease) this.grants.attend(lease, change);
        }
      }, due.length > 0);
    } catch (error) {
      if (!(error instanceof LeaseError)) throw error;
      for (const { id, moved } of due) {
        if (moved?.isSaved === false) this.table.unsaved.push(id);
        else this.table.remind(id, Math.ceil(this.clock.wall() + POLL));
      }
    } finally {
      this.attending--;
    }
    this.plan();
  }

  /** Sets the timer for whatever is due next. */
  plan(): void {
    const { nextDue, isFollowing, unsaved } = this.table;
    if (isFollowing && unsaved.length === 0 && this.attending === 0) this.onMovesSaved();
    const isPolled = this.store.isShared || !this.batches.isLoaded;
    if (!this.isRunning || (nextDue === Infinity && !isPolled)) return;
    const soonest = this.batches.failure || this.isPaused ? POLL : 0.001;
    const delay = Math.min(Math.max(nextDue - this.clock.wall(), soonest), isPolled ? POLL : LONGEST_WAIT);
    if (delay < this.timer.remaining) this.timer.start(delay);
  }

  private prune(): void {
    this.pruning.start(PRUNING);
    // A failure is ignored here: the next lease transaction reports a failing store, and pruning is tried again later.
    if (!this.grants.isClockDoubted)
      this.store.forget(this.grants.passed - this.settings().history).catch(() => {});
  }
}

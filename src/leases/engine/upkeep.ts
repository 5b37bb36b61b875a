import type { Clock, Seconds, Timer } from '../../time/clock.js';
import type { Grants } from '../granting/grants.js';
import { LeaseError } from '../lease.js';
import type { LeaseSettings } from '../settings.js';
import type { LeaseStore } from '../store.js';
import type { Batches } from '../table/batches.js';
import type { LeaseTable } from '../table/table.js';

/** How often other servers' changes are fetched, and a store that failed is tried again. */
const POLL: Seconds = 1;
/** The wall clock may be set meanwhile, so no wait for it is longer. */
const LONGEST_WAIT: Seconds = 60;
/** In addresses, so that ending large leases never takes longer than a database allows. */
const DUE_AT_ONCE = 1000;
/** How often the history is pruned. Not at the start, which leaves time to notice a wrong clock. */
const PRUNING: Seconds = 3600;

/** What happens unasked: leases end or are renewed, other servers' changes are fetched, and the history is pruned. */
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
    /** Called whenever every end that a step of the clock has moved is in the store. */
    private readonly onMovesSaved: () => void,
  ) {
    this.timer = clock.timer(() => void this.attend());
    this.pruning = clock.timer(() => this.prune());
  }

  start(): void {
    this.isRunning = true;
    this.pruning.start(PRUNING);
  }

  /** Resolves once the ends that a step of the clock has moved are saved, or the store has failed. */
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

  /** Leases that fall due wait until the clock is trusted. */
  private get isPaused(): boolean {
    return this.table.unsaved.length === 0 && this.grants.isClockDoubted;
  }

  /** One transaction, for the leases that are due. */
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
    // A store that fails is reported by the next lease, and pruned the next time.
    if (!this.grants.isClockDoubted)
      this.store.forget(this.grants.passed - this.settings().history).catch(() => {});
  }
}

import type { Clock, Seconds } from '../../time/clock.js';

/**
 * A review is one pass over the cached claims at one moment, in which the node acts on them and plans new ones. Any
 * code that waits for a later moment asks the review whether that moment has come, and thereby schedules the next
 * review.
 */
export class Review {
  /** The time of the review on the wall clock. */
  readonly now: Seconds;
  readonly monotonic: Seconds;

  constructor(
    clock: Clock,
    /** The seconds until the next review. Calls to `reached` and `elapsed` shorten this delay. */
    public delay: Seconds,
  ) {
    this.now = clock.wall();
    this.monotonic = clock.monotonic();
  }

  /** Whether a wall-clock time has come. If it has not, the next review is scheduled for that time at the latest. */
  reached(time: Seconds): boolean {
    return this.elapsed(time - this.now);
  }

  /**
   * Whether a wait with `delay` seconds left is over. If it is not, the next review is scheduled for its end at the
   * latest.
   */
  elapsed(delay: Seconds): boolean {
    if (delay > 0) this.delay = Math.min(this.delay, delay);
    return delay <= 0;
  }
}

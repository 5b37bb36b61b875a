import type { Clock, Seconds } from '../../time/clock.js';

/** One look at the caches, at one moment. Whatever waits for a later moment says so here, and so sets the next. */
export class Review {
  /** On the wall clock. */
  readonly now: Seconds;
  readonly monotonic: Seconds;

  constructor(
    clock: Clock,
    /** Until the next review. */
    public delay: Seconds,
  ) {
    this.now = clock.wall();
    this.monotonic = clock.monotonic();
  }

  /** Whether a wall-clock time has come. If it has not, the next review is no later. */
  reached(time: Seconds): boolean {
    return this.elapsed(time - this.now);
  }

  /** The same for a delay from now. */
  elapsed(delay: Seconds): boolean {
    if (delay > 0) this.delay = Math.min(this.delay, delay);
    return delay <= 0;
  }
}

import type { Seconds } from '../../time/clock.js';

/** Collects, during one review, how soon the next is needed. */
export class Agenda {
  constructor(
    /** The review's time on the wall clock. */
    readonly now: Seconds,
    public delay: Seconds,
  ) {}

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

// An exponential back-off waits longer after each failure in a row, up to a longest delay.
import type { Seconds } from './clock.js';

interface Delays {
  readonly first: Seconds;
  readonly longest: Seconds;
  /** Each delay is this many times the one before. The default is 2. */
  readonly factor?: number;
}

/** Returns the back-off delay for a caller that counts its own tries. `earlierWaits` is 0 for the first wait. */
export function backOffDelay({ first, longest, factor = 2 }: Delays, earlierWaits: number): Seconds {
  return Math.min(first * factor ** earlierWaits, longest);
}

/**
 * A `BackOff` doubles its delay at each try. The longest delay is passed to every call of `next`, because a reload of
 * the config may change it between two tries.
 */
export class BackOff {
  private last: Seconds | undefined;

  constructor(private readonly first: Seconds) {}

  next(longest: Seconds): Seconds {
    this.last = Math.min(this.last === undefined ? this.first : 2 * this.last, longest);
    return this.last;
  }

  reset(): void {
    this.last = undefined;
  }
}

import type { Clock, Seconds } from '../../time/clock.js';

/** A token bucket: `burst` at once, then one more for each `interval`. */
export class Allowance {
  private spent = 0;
  private at: Seconds = 0;

  constructor(
    private readonly clock: Clock,
    private readonly burst: number,
    private readonly interval: Seconds,
  ) {}

  take(tokens = 1): boolean {
    const now = this.clock.monotonic();
    if (this.spent > 0) this.spent = Math.max(0, this.spent - (now - this.at) / this.interval);
    this.at = now;
    if (this.spent + tokens > this.burst) return false;
    this.spent += tokens;
    return true;
  }
}

import type { Seconds } from '../../time/clock.js';
import type { Lease } from '../lease.js';
import { add } from '../pool/pool.js';

/**
 * Counts the leases that are kept or have not reached `expires`. They are grouped by the second in which they end, so
 * that reading the count need not visit each lease.
 */
export class Tally {
  private readonly byEnd = new Map<Seconds, number>();
  /** `count` is the number of leases that end after `time`, which is when the tally was last read. */
  private count = 0;
  private time: Seconds = -Infinity;

  add({ keep, expires }: Pick<Lease, 'keep' | 'expires'>, change: 1 | -1): void {
    const end = keep === undefined ? Math.ceil(expires) : Infinity;
    add(this.byEnd, end, change);
    if (end > this.time) this.count += change;
  }

  at(now: Seconds): number {
    const time = Math.floor(now);
    if (time >= this.time && time - this.time <= this.byEnd.size) {
      while (this.time < time) this.count -= this.byEnd.get(++this.time) ?? 0;
    } else {
      this.time = time;
      this.count = 0;
      for (const [end, count] of this.byEnd) if (end > time) this.count += count;
    }
    return this.count;
  }
}

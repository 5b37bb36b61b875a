import type { Clock, Seconds } from './clock.js';

/** A token bucket allows `burst` actions at once, and after those one more action for each `interval` that passes. */
export class TokenBucket {
  private spent = 0;
  private at: Seconds = 0;

  constructor(
    private readonly clock: Pick<Clock, 'monotonic'>,
    private readonly burst: number,
    private readonly interval: Seconds,
  ) {}

  /** Takes `tokens` from the bucket. Returns false, and takes nothing, if the bucket holds fewer. */
  take(tokens = 1): boolean {
    const now = this.clock.monotonic();
    if (this.spent > 0) this.spent = Math.max(0, this.spent - (now - this.at) / this.interval);
    this.at = now;
    if (this.spent + tokens > this.burst) return false;
    this.spent += tokens;
    return true;
  }
}

/**
 * A log throttle counts the events of each key in a time window that opens with the key's first event, so that the
 * caller can log only the first few. Keys are never forgotten, so they must come from a small set.
 */
export class LogThrottle {
  private readonly windows = new Map<string, { since: Seconds; cause: string | undefined; count: number }>();

  constructor(
    private readonly clock: Pick<Clock, 'monotonic'>,
    private readonly length: Seconds,
  ) {}

  /**
   * Counts an event, and returns its number in its key's time window, from 1. An event opens a new window if its
   * `cause` differs from that of the key's last event.
   */
  count(key: string, cause?: string): number {
    const now = this.clock.monotonic();
    const open = this.windows.get(key);
    if (open && open.cause === cause && now - open.since < this.length) return ++open.count;
    this.windows.set(key, { since: now, cause, count: 1 });
    return 1;
  }
}

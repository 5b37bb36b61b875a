import type { Clock, Seconds } from '../time/clock.js';

/**
 * A table whose entries expire unless they are set again. A full table refuses new keys, so noise cannot push out
 * what is there.
 */
export class SoftTable<Key, Value> {
  private readonly entries = new Map<Key, { value: Value; until: Seconds }>();
  /** No entry expires before this monotonic time, so a flood of messages need not sweep the table for each one. */
  private earliest = Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly limit: number,
    private readonly onFull: () => void,
  ) {}

  get(key: Key): Value | undefined {
    this.sweep();
    return this.entries.get(key)?.value;
  }

  /** Stores an entry for `life` seconds. Returns false if the key is new and the table is full. */
  set(key: Key, value: Value, life: Seconds): boolean {
    this.sweep();
    if (this.entries.size >= this.limit && !this.entries.has(key)) {
      this.onFull();
      return false;
    }
    const until = this.clock.monotonic() + life;
    this.entries.set(key, { value, until });
    this.earliest = Math.min(this.earliest, until);
    return true;
  }

  delete(key: Key): void {
    this.entries.delete(key);
  }

  values(): Value[] {
    this.sweep();
    return [...this.entries.values()].map(({ value }) => value);
  }

  private sweep(): void {
    const now = this.clock.monotonic();
    if (now < this.earliest) return;
    this.earliest = Infinity;
    for (const [key, { until }] of this.entries) {
      if (until <= now) this.entries.delete(key);
      else this.earliest = Math.min(this.earliest, until);
    }
  }
}

import type { Seconds } from '../../time/clock.js';

/** [RESPONSE-CACHE-INTERVAL]. */
const INTERVAL: Seconds = 60;
/** Of each generation. */
export const MAX_RESPONSES = 32_768;
const MAX_BYTES = 8 * 2 ** 20;

/** §2.1.4. Responses age in two generations, so none needs a timer. Each stays one to three intervals, or less in a flood. */
export class ResponseCache {
  private young = new Map<string, Buffer>();
  private old = new Map<string, Buffer>();
  private bytes = 0;
  private since: Seconds = -Infinity;

  get size(): number {
    return this.young.size + this.old.size;
  }

  /** `now` is on the monotonic clock. */
  get(key: string, now: Seconds): Buffer | undefined {
    this.age(now);
    return this.young.get(key) ?? this.old.get(key);
  }

  set(key: string, response: Buffer, now: Seconds): void {
    this.age(now);
    this.young.set(key, response);
    this.bytes += key.length + response.length;
  }

  private age(now: Seconds): void {
    const age = now - this.since;
    if (age < INTERVAL && this.young.size < MAX_RESPONSES && this.bytes < MAX_BYTES) return;
    this.old = age < 2 * INTERVAL ? this.young : new Map();
    this.young = new Map();
    this.bytes = 0;
    this.since = now;
  }
}

import type { Seconds } from '../../time/clock.js';

/** The time for which a response is kept. RFC 2730 calls it [RESPONSE-CACHE-INTERVAL]. */
const INTERVAL: Seconds = 60;
/**
 * The most responses, and the most bytes, in each of the cache's two maps, which hold the newer and the older
 * responses.
 */
export const MAX_RESPONSES = 32_768;
const MAX_BYTES = 8 * 2 ** 20;

/**
 * Keeps recent responses, so that a retransmitted request gets the same answer (RFC 2730 §2.1.4). Responses age in
 * two generations, so none needs a timer. Each stays for one to three intervals, or less in a flood.
 */
export class ResponseCache {
  private young = new Map<string, Buffer>();
  private old = new Map<string, Buffer>();
  private bytes = 0;
  private since: Seconds = -Infinity;

  get size(): number {
    return this.young.size + this.old.size;
  }

  /**
   * Returns the cached response to a request. `now` is on the monotonic clock, so that setting the wall clock cannot
   * empty the cache.
   */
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

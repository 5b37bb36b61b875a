import type { LeaseRequest } from '../../leases/lease.js';
import { BoundedMap } from '../../time/bounded-map.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { HOUR } from '../../time/duration.js';

export const MAX_RETRIES = 4096;

/**
 * Remembers the REQUESTs whose clients were told to retry later (RFC 2730 §2.13.2). Forgetting one is safe, since its
 * retry then counts as a new request.
 */
export class Retries {
  private readonly waiting = new BoundedMap<string, { request: LeaseRequest; until: Seconds }>(
    MAX_RETRIES,
    'drop-oldest',
  );

  constructor(private readonly clock: Clock) {}

  add(request: LeaseRequest, retryAt: Seconds): void {
    const wait = Math.max(0, retryAt - this.clock.wall());
    this.waiting.set(request.id, { request, until: this.clock.monotonic() + 2 * wait + HOUR });
  }

  get(id: string): LeaseRequest | undefined {
    const entry = this.waiting.get(id);
    return entry && entry.until > this.clock.monotonic() ? entry.request : undefined;
  }

  delete(id: string): void {
    this.waiting.delete(id);
  }
}

import type { LeaseRequest } from '../../leases/lease.js';
import { BoundedMap } from '../../time/bounded-map.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { HOUR } from '../../time/duration.js';

export const MAX_RETRIES = 4096;

/** The REQUESTs that were told to retry later (§2.13.2). To forget one is safe: its retry counts as a new request. */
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

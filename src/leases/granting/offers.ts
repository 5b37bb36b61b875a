import type { Clock, Seconds, Timer } from '../../time/clock.js';
import { type Lease, LeaseError, type LeaseRequest } from '../lease.js';
import type { LeaseTable } from '../table/table.js';
import type { Grants } from './grants.js';

export const MAX_OFFERS = 65_536;
/**
 * All offers together hold at most this many addresses. Offers cost a client nothing, yet they take memory and make
 * MASC claim more space.
 */
const MAX_OFFERED_ADDRESSES = 131_072;
/** Offers that have run out are dropped at most this often. */
const SWEEP: Seconds = 1;

/**
 * Makes and expires offers. An offer holds addresses, in memory only, while a client chooses a server (RFC 2730
 * §2.2.3).
 */
export class Offers {
  private readonly timer: Timer;

  constructor(
    private readonly table: LeaseTable,
    private readonly grants: Grants,
    private readonly clock: Clock,
  ) {
    this.timer = clock.timer(() => this.expire());
  }

  make(request: LeaseRequest, hold: Seconds): Lease {
    const { table } = this;
    if (table.leases.has(request.id)) throw new LeaseError('mismatch', 'that Lease Identifier is in use');
    const others = table.offered - (table.offers.get(request.id)?.addresses.length ?? 0);
    if (others >= MAX_OFFERED_ADDRESSES || (table.offers.size >= MAX_OFFERS && !table.offers.has(request.id)))
      throw new LeaseError('limit', 'too many offers are held');
    const proposal = this.grants.propose(request, this.clock.monotonic() + hold);
    if (!this.timer.running) this.timer.start(hold);
    return proposal;
  }

  stop(): void {
    this.timer.stop();
  }

  private expire(): void {
    const now = this.clock.monotonic();
    for (const offer of this.table.offers.values()) {
      if (offer.until > now) {
        this.timer.start(Math.max(offer.until - now, SWEEP));
        return;
      }
      this.table.dropOffer(offer.id);
    }
  }
}

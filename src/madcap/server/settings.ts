import type { Seconds } from '../../time/clock.js';
import { HOUR, MINUTE } from '../../time/duration.js';

export interface MadcapSettings {
  /** Leases and offers together, by source address. */
  readonly maxLeasesPerClient: number;
  /** [CLOCK-SKEW-ALLOWANCE]. */
  readonly clockSkew: Seconds;
  /** [EXTRA-ALLOCATION-TIME]. */
  readonly extraAllocationTime: Seconds;
  /** [OFFER-HOLD]. */
  readonly offerHold: Seconds;
}

/** The times are Appendix B's. */
export const DEFAULT_MADCAP: MadcapSettings = {
  maxLeasesPerClient: 1024,
  clockSkew: 30 * MINUTE,
  extraAllocationTime: HOUR,
  offerHold: MINUTE,
};

/** In octets. The RFC sets no limit, but each is stored with its lease. */
export const MAX_LEASE_IDENTIFIER = 255;

import type { Seconds } from '../../time/clock.js';
import { HOUR, MINUTE } from '../../time/duration.js';

export interface MadcapSettings {
  /** The most leases and offers, counted together, that one source address may have. */
  readonly maxLeasesPerClient: number;
  /** How far a client's clock may differ from the server's. RFC 2730 calls this [CLOCK-SKEW-ALLOWANCE]. */
  readonly clockSkew: Seconds;
  /**
   * How long a lease's addresses stay reserved after the end that the client was given, to allow for clock skew. RFC
   * 2730 calls this [EXTRA-ALLOCATION-TIME].
   */
  readonly extraAllocationTime: Seconds;
  /** How long offered addresses are held for the client's REQUEST. RFC 2730 calls this [OFFER-HOLD]. */
  readonly offerHold: Seconds;
}

/** The default times are those of RFC 2730 Appendix B. */
export const DEFAULT_MADCAP: MadcapSettings = {
  maxLeasesPerClient: 1024,
  clockSkew: 30 * MINUTE,
  extraAllocationTime: HOUR,
  offerHold: MINUTE,
};

/**
 * The longest Lease Identifier that is accepted, in octets. RFC 2730 sets no limit, but each identifier is stored
 * with its lease.
 */
export const MAX_LEASE_IDENTIFIER = 255;

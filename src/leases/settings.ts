import type { Identifier } from '../address/identifier.js';
import type { Prefix } from '../address/prefix.js';
import type { Range } from '../address/range.js';
import type { Scope } from '../address/scope.js';
import type { Holding, LeasingOutlook, Obstacle } from '../masc/views.js';
import type { Seconds } from '../time/clock.js';
import { DAY } from '../time/duration.js';

/**
 * Servers that keep separate stores divide the space into `count` shares. This server has number `index`, counted from
 * 0.
 */
export interface Share {
  readonly index: number;
  readonly count: number;
}

export interface LeaseSettings {
  /** `ranges` is configured space to lease from, besides what MASC allocates. It never expires. */
  readonly ranges: readonly Range[];
  readonly exclude: readonly Prefix[];
  readonly scopes: readonly Scope[];
  readonly share: Share;
  /** `shares` lists the node IDs of the servers that divide the space, in the order of their shares. */
  readonly shares?: readonly Identifier[];
  /** If `disabled` is set, nothing is leased, and its text says why. */
  readonly disabled?: string;
  /** `maxTime` is the longest duration of a lease, and also how far ahead a lease may start. */
  readonly maxTime: Seconds;
  readonly maxAddresses: number;
  readonly maxLeases: number;
  /** `maxTotalAddresses` limits the addresses of all leases together, and `maxAddresses` those of one lease. */
  readonly maxTotalAddresses: number;
  /** `history` is how long the history entries of ended leases are kept. */
  readonly history: Seconds;
}

export const DEFAULT_LEASE_LIMITS = {
  maxTime: 30 * DAY,
  maxAddresses: 1024,
  maxLeases: 1_000_000,
  maxTotalAddresses: 2_000_000,
  history: 730 * DAY,
};
export const WHOLE: Share = { index: 0, count: 1 };

/** The progress of a claim for more space, in a domain whose claims can be won by confirmation. */
interface Prospect {
  /** `text` tells an operator what the claim waits for. It is empty if nothing is known to delay the claim. */
  readonly text: string;
  /**
   * `wonIn` is the time until the claim is won even if nobody confirms it, or Infinity if it needs the confirmation.
   */
  readonly wonIn: Seconds;
  /** `longest` is how long a claim that has not been sent yet would take to be won by waiting. */
  readonly longest: Seconds;
}

/** The space that MASC holds for the lease server at this moment. */
export interface Supply {
  /** `local` is the domain's locally-allocated set: the prefixes that it holds for its own use. */
  readonly local: readonly Holding[];
  /**
   * `suspended` is the space that is taken out of `local` for now, because of a clash or because the clock is in doubt.
   */
  readonly suspended: readonly Holding[];
  readonly outlook: LeasingOutlook;
}

/**
 * A site with no MASC space has this outlook: MASC reports no pools, and no space that is missing, ending or in doubt.
 */
export const NO_OUTLOOK: LeasingOutlook = {
  pools: [],
  awaited: [],
  abandoned: [],
  ending: [],
  untrusted: undefined,
};

/**
 * The supplier gives a lease server its space, and can be asked for more. It is MASC, which RFC 2908 places above the
 * servers that allocate single addresses.
 */
export interface Supplier {
  space(): Supply;
  /**
   * Says why the domain lacks `prefix` for now and what it waits for, as a clause to follow the prefix in a sentence.
   */
  whySuspended(prefix: Prefix): string;
  /** Returns a prefix within `ranges` in which more space could be claimed, if there is one. */
  claimable(ranges: readonly Range[]): Prefix | undefined;
  /** Estimates how long it will take for newly claimed space to be usable. */
  delay(): Seconds;
  /**
   * Returns the progress of the claims in `within`, or undefined if this domain wins claims only by waiting, and never
   * by confirmation.
   */
  prospect?(within: Prefix): Prospect | undefined;
  usageChanged(): void;
  /** Returns the reason why leasing is held up, or undefined if it is not. */
  obstacle(): Obstacle | undefined;
  /** While the clock is in doubt, this returns by how many seconds the true time may be ahead of the clock. */
  uncertainty(): Seconds;
  /**
   * Returns how far the clock jumped between the last stop and this start, if nothing proves that this time really
   * passed.
   */
  leaseMove?(): Seconds;
  /**
   * The engine calls this once it has moved the leases' ends by the jump that `leaseMove` reports, and has saved them.
   * Until then, `leaseMove` reports the jump again after each restart.
   */
  leasesMoved?(): void;
}

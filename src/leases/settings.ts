import type { Identifier } from '../address/identifier.js';
import type { Prefix } from '../address/prefix.js';
import type { Range } from '../address/range.js';
import type { Scope } from '../address/scope.js';
import type { Holding, LeasingOutlook, Obstacle } from '../masc/views.js';
import type { Seconds } from '../time/clock.js';
import { DAY } from '../time/duration.js';

/** Of the servers that keep separate stores, this is number `index`, from 0. */
export interface Share {
  readonly index: number;
  readonly count: number;
}

export interface LeaseSettings {
  /** Space to lease from besides what MASC allocates. It never expires. */
  readonly ranges: readonly Range[];
  readonly exclude: readonly Prefix[];
  readonly scopes: readonly Scope[];
  readonly share: Share;
  /** The servers that have shares, in order. */
  readonly shares?: readonly Identifier[];
  /** If set, nothing is leased, and this says why. */
  readonly disabled?: string;
  /** The longest lease, and how far ahead one may start. */
  readonly maxTime: Seconds;
  readonly maxAddresses: number;
  readonly maxLeases: number;
  /** In all leases together. */
  readonly maxTotalAddresses: number;
  /** How long the history is kept. */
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

/** How things stand with space that is won by confirmation. */
interface Prospect {
  /** What it waits for, in words; empty if nothing is known to hold it up. */
  readonly text: string;
  /** The time until a claim is won even if nobody confirms it, or Infinity. */
  readonly wonIn: Seconds;
  /** How long a claim that is yet to go out takes to be won by waiting. */
  readonly longest: Seconds;
}

/** What MASC has for the lease server at the moment. */
export interface Supply {
  /** The locally-allocated set. */
  readonly local: readonly Holding[];
  /** What is cut out of it for now, by a clash or by a doubt about the clock. */
  readonly suspended: readonly Holding[];
  readonly outlook: LeasingOutlook;
}

/** The outlook of a site with no MASC space. */
export const NO_OUTLOOK: LeasingOutlook = {
  pools: [],
  awaited: [],
  abandoned: [],
  ending: [],
  untrusted: undefined,
};

/** The layer above a MAAS (RFC 2908): where its space comes from, and more can be asked for. */
export interface Supplier {
  space(): Supply;
  /** Why the domain does not have `prefix` for now, and what it waits for: a clause that follows its name. */
  whySuspended(prefix: Prefix): string;
  /** A prefix of `ranges` in which more could be claimed, if there is one. */
  claimable(ranges: readonly Range[]): Prefix | undefined;
  /** How long more space should take to come. */
  delay(): Seconds;
  /** Undefined if claims are won only by waiting. Otherwise space may come at any moment. */
  prospect?(within: Prefix): Prospect | undefined;
  usageChanged(): void;
  /** Why leasing must wait, if it must. */
  obstacle(): Obstacle | undefined;
  /** How much later it may be than the clock shows, while that is in doubt. */
  uncertainty(): Seconds;
  /** How far the time leapt between the last stop and this start, with nothing to show that it really passed. */
  leaseMove?(): Seconds;
  /** The ends that were moved for that jump are in the store. Until then, each start is told of the jump again. */
  leasesMoved?(): void;
}

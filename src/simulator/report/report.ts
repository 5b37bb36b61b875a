// A run's figures, as `--json` prints them. Times are seconds since the start, and shares run from 0 to 1.
// Null stands where there is nothing to measure.
import type { Family } from '../../address/address.js';
import type { Shortfall } from '../../masc/views.js';
import type { Seconds } from '../../time/clock.js';
import type { Check } from '../invariants/verdict.js';
import type { Fault } from '../scenario.js';

export interface Report {
  readonly seed: number;
  readonly ok: boolean;
  readonly duration: Seconds;
  /** Before `duration` if a check failed. */
  readonly ended: Seconds;
  readonly domains: number;
  readonly nodes: number;
  readonly links: number;
  readonly pools: readonly string[];
  readonly faults: readonly { kind: Fault['kind']; from: Seconds; until: Seconds }[];
  readonly levels: readonly LevelReport[];
  /** Only for small runs. */
  readonly holdings?: readonly DomainHoldings[];
  readonly checks: readonly Check[];
}

/** What can be read off one level at one moment. */
export interface Gauges {
  /** Managed addresses, deprecated ones included. */
  readonly held: number;
  /** By the level's own load and fixed demand. */
  readonly used: number;
  /** Held by the level's children. */
  readonly delegated: number;
  /** `used` and `delegated` over `held`. */
  readonly utilization: number | null;
  /** `held` over the pools. */
  readonly poolShare: number;
  /** The mean over the domains that hold space. */
  readonly activePrefixes: number | null;
  readonly routes: number;
  /** Addresses that fixed demand lacks or requests wait for. */
  readonly lacking: number;
}

/** Totals since the start. */
interface Counters {
  readonly collisions: number;
  readonly clashes: number;
  readonly blocksLost: number;
}

export interface Sample extends Gauges, Counters {
  readonly time: Seconds;
}

export interface Spread {
  readonly count: number;
  readonly mean: Seconds | null;
  readonly p95: Seconds | null;
  readonly max: Seconds | null;
}

/** The spread is that of the served requests. */
export interface Waits extends Spread {
  /** A share of all requests, served or not. */
  readonly atOnce: number | null;
  readonly waiting: number;
}

export interface Unmet {
  readonly cause: Shortfall['cause'];
  /** One domain's words for it. */
  readonly example: string;
  /** How many domains ever met with it. */
  readonly domains: number;
  readonly domainsAtEnd: number;
  readonly addressesAtEnd: number;
}

/** One level of the hierarchy in one address family. */
export interface LevelReport extends Counters {
  readonly level: number;
  readonly family: Family;
  readonly domains: number;
  /** Means over the second half of the run. */
  readonly steady: Gauges;
  /** Of any one domain at any sample in the second half. */
  readonly mostActivePrefixes: number;
  readonly firstSpace: Spread;
  readonly requests: Waits;
  /** Those made in the second half. */
  readonly steadyRequests: Waits;
  readonly unmet: readonly Unmet[];
  readonly samples: readonly Sample[];
}

export interface DomainHoldings {
  readonly name: string;
  readonly id: string;
  readonly level: number;
  readonly managed: readonly { prefix: string; deprecated: boolean }[];
  readonly local: readonly string[];
}

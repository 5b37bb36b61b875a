// The figures of a simulated run, as `--json` prints them. Times are seconds since the start, and shares run from 0 to
// 1. A figure is null where there was nothing to measure.
import type { Family } from '../../address/address.js';
import type { Shortfall } from '../../masc/views.js';
import type { Seconds } from '../../time/clock.js';
import type { Check } from '../invariants/verdict.js';
import type { Fault } from '../scenario.js';

export interface Report {
  readonly seed: number;
  readonly ok: boolean;
  readonly duration: Seconds;
  /** When the run ended, which is before `duration` if a check failed. */
  readonly ended: Seconds;
  readonly domains: number;
  readonly nodes: number;
  readonly links: number;
  readonly pools: readonly string[];
  readonly faults: readonly { kind: Fault['kind']; from: Seconds; until: Seconds }[];
  readonly levels: readonly LevelReport[];
  /** What each domain holds at the end. The list is left out for a run with many domains. */
  readonly holdings?: readonly DomainHoldings[];
  readonly checks: readonly Check[];
}

/** The figures of one level of the hierarchy at one moment. */
export interface Gauges {
  /** How many addresses the level's domains manage, deprecated ones included. */
  readonly held: number;
  /** How many of the `held` addresses the level's domains use themselves, for their `load` and their local `demand`. */
  readonly used: number;
  /** How many of the `held` addresses have been passed on to child domains. */
  readonly delegated: number;
  /** The sum of `used` and `delegated`, as a share of `held`. */
  readonly utilization: number | null;
  /** The share of the pools' addresses that the level holds. */
  readonly poolShare: number;
  /** The mean number of managed prefixes that are not deprecated, over the domains that hold any space. */
  readonly activePrefixes: number | null;
  readonly routes: number;
  /** How many more addresses the level's domains need, for their configured `demand` or for requests that wait. */
  readonly lacking: number;
}

/** Counts of events, summed since the start of the run. */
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

/**
 * How long requests for addresses waited. The mean, percentile and maximum cover only the requests that were served.
 */
export interface Waits extends Spread {
  /** The share of all requests, served or not, that were served without waiting. */
  readonly atOnce: number | null;
  readonly waiting: number;
}

export interface Unmet {
  readonly cause: Shortfall['cause'];
  /** The text that one domain gave for this cause of unmet demand. */
  readonly example: string;
  /** How many domains had demand unmet for this cause at any time. */
  readonly domains: number;
  readonly domainsAtEnd: number;
  readonly addressesAtEnd: number;
}

/** The figures of one level of the hierarchy, for one address family. */
export interface LevelReport extends Counters {
  readonly level: number;
  readonly family: Family;
  readonly domains: number;
  /** The mean of each figure over the second half of the run. */
  readonly steady: Gauges;
  /**
   * The largest number of prefixes, not counting deprecated ones, that one domain managed at any sample in the second
   * half of the run.
   */
  readonly mostActivePrefixes: number;
  readonly firstSpace: Spread;
  readonly requests: Waits;
  /** The waits of the requests that were made in the second half of the run. */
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

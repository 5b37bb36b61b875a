import { familyOf } from '../../address/address.js';
import { covers, MULTICAST, type Prefix, roundUp, samePrefix } from '../../address/prefix.js';
import { aggregate, distinct, inside, totalSize } from '../../address/prefix-set.js';
import type { AddressSet } from '../holding/address-set.js';
import type { Domain } from '../holding/domain.js';
import type { Review } from '../holding/review.js';
import { type Demand, exactPrefixes, type Purpose, patience } from '../settings.js';
import { childHints, type Hint } from './hints.js';
import { HIGH_UTILIZATION } from './targets.js';
import { Trend } from './trend.js';
import type { Usage } from './usage.js';

/**
 * How much space the domain needs in the range `within` (§17.1.2). Every figure is a number of addresses. Ranges may
 * nest, and the figures of a range include those of the ranges inside it.
 */
export interface Forecast {
  readonly within: Prefix;
  /** How many addresses are needed now. With fewer, a lease, a child or a configured demand is kept waiting. */
  readonly required: number;
  /** How many addresses will be needed by the time a claim made now is won (§17.1.2). */
  readonly desired: number;
  /** How many addresses the domain keeps when it gives space back (§17.1.5). */
  readonly keep: number;
  /** How many addresses count as used when utilization is measured. */
  readonly used: number;
  /** The size of the smallest prefix that is worth claiming. */
  readonly granule: number;
  /** Whether requests for leases are waiting, so that a small prefix now is better than a large one later. */
  readonly urgent: boolean;
  /**
   * The block sizes that children have asked for in hints, which are their requests for more room (§11.5). The managed
   * space must have a free block for each.
   */
  readonly blocks: readonly number[];
}

/**
 * The utilization that a parent aims at. It is lower than a leaf's, since children need free space beside their
 * prefixes to grow into.
 */
const PARENT_UTILIZATION = 0.8;

/**
 * How far ahead use is forecast, in waiting periods. Use grows in steps and a claim is sent after a delay, so a
 * forecast of exactly one period would come just too late.
 */
const HORIZON = 1.25;

/** Turns configured demand, lease use, children's use and hints into forecasts. */
export class Forecaster {
  private readonly trends = new Map<string, Trend>();

  constructor(private readonly domain: Domain) {}

  /**
   * Forecasts the domain's own use. Each forecast is the larger of the configured demand and what the leases call for.
   */
  local(demand: readonly Demand[], usage: Usage, set: AddressSet, review: Review): Forecast[] {
    const reports = usage.report();
    const ranges = [...sizedRanges(demand, 'local'), ...reports.map(({ within }) => within)];
    return this.ranges(ranges, set.held).map((within) => {
      const floor = configured(demand, 'local', within, set);
      const mine = reports.filter((report) => covers(within, report.within));
      const waiting = mine.reduce((sum, report) => sum + report.waiting, 0);
      const used = mine.reduce((sum, report) => sum + report.used, waiting);
      const { expected, peak } = this.follow('local', within, used, review);
      const desired = Math.max(floor.rounded, expected);
      return {
        within,
        required: Math.max(floor.exact, used),
        desired,
        keep: Math.max(desired, peak),
        used: Math.max(floor.rounded, used),
        granule: mine.reduce((largest, report) => Math.max(largest, report.block), 1),
        urgent: waiting > 0,
        blocks: [],
      };
    });
  }

  /** Forecasts the managed set of a domain with children: what the children need, plus what the domain itself needs. */
  managed(
    demand: readonly Demand[],
    set: AddressSet,
    local: { forecasts: readonly Forecast[]; set: AddressSet; hints: readonly Hint[] },
    review: Review,
  ): Forecast[] {
    const { children, keptForChildren } = this.domain;
    const forChildren = sizedRanges(demand, 'children');
    const hints = [...childHints(this.domain, set, forChildren, review), ...local.hints];
    const ranges = [...forChildren, ...[...local.forecasts, ...hints].map(({ within }) => within)];
    const ownUse = aggregate([...local.set.held, ...local.set.supply]);

    const takenIn = (part: Prefix): number =>
      children.trie.takenIn(part) + totalSize(inside(keptForChildren.overlapping(part), part));
    return this.ranges(ranges, set.held).map((within) => {
      const childrenIn = (prefixes: readonly Prefix[]): number =>
        inside(prefixes, within).reduce(
          (sum, part) => sum + Math.max(0, takenIn(part) - totalSize(inside(ownUse, part))),
          0,
        );
      const floor = configured(demand, 'children', within, set);
      const used = childrenIn(set.active);
      const { expected, peak } = this.follow('children', within, used, review);
      // Children in deprecated space will move out of it, so room is kept for them before any more space is given back.
      const moving = childrenIn(set.deprecated);

      const ownNeeds = outermost(local.forecasts.filter((forecast) => covers(within, forecast.within)));
      const exactUnclaimed = Math.max(
        0,
        exactSize(demand, 'local', within, set) - exactSize(demand, 'local', within, local.set),
      );
      const own = (figure: 'required' | 'desired'): number =>
        Math.max(
          ownNeeds.reduce((sum, forecast) => sum + forecast[figure], exactUnclaimed),
          totalSize(inside(local.set.supply, within)),
        );
      const desired = Math.max(floor.rounded, expected) + own('desired');
      return {
        within,
        required: Math.max(floor.exact, used) + own('required'),
        desired,
        keep: Math.max(desired, Math.max(peak, expected + moving / PARENT_UTILIZATION) + own('desired')),
        used: Math.max(floor.rounded, used + moving) + own('desired'),
        granule: 1,
        urgent: false,
        blocks: hints.filter((hint) => samePrefix(hint.within, within)).map(({ size }) => size),
      };
    });
  }

  /** Returns the ranges to forecast, narrowest first: those `named`, and all multicast space of each family in use. */
  private ranges(named: readonly Prefix[], held: readonly Prefix[]): Prefix[] {
    const { domain, node } = this.domain.settings;
    const families = ([4, 6] as const)
      .map((family) => MULTICAST[family])
      .filter((all) => named.some((range) => covers(all, range)) || held.some((piece) => covers(all, piece)));
    // An IPv4 claim has no room for a domain or node ID wider than 32 bits (§7.3), so such a node claims only IPv6
    // space.
    const isNarrow = typeof domain === 'number' && typeof node === 'number';
    return distinct([...named, ...families])
      .filter((range) => isNarrow || familyOf(range.address) === 6)
      .sort((a, b) => b.length - a.length);
  }

  /**
   * Records the present use of a range, and returns how many addresses to hold for its expected growth, and how many
   * for its recent peak.
   */
  private follow(
    purpose: Purpose,
    within: Prefix,
    used: number,
    { monotonic: now }: Review,
  ): { expected: number; peak: number } {
    const { settings, uptime } = this.domain;
    const utilization = purpose === 'local' ? HIGH_UTILIZATION : PARENT_UTILIZATION;
    const key = `${purpose}/${within.address}/${within.length}`;
    let trend = this.trends.get(key);
    if (!trend && used === 0 && purpose === 'local') return { expected: 0, peak: 0 };
    // Just after a start, use seems to rise only because the node is learning of it again. So the trend starts afresh.
    if (!trend || uptime < patience(settings.timers)) {
      trend = new Trend();
      this.trends.set(key, trend);
    }
    const { waitingPeriod } = settings.timers;
    trend.record(now, used, waitingPeriod);
    return {
      expected: Math.ceil(
        Math.max(used + HORIZON * trend.riseSince(now - waitingPeriod), used / utilization),
      ),
      peak: Math.ceil(trend.peak / utilization),
    };
  }
}

/**
 * Returns how many addresses the demands for named prefixes have been given. Only the part that is met counts, since no
 * other space could make up for the rest.
 */
function exactSize(demand: readonly Demand[], purpose: Purpose, within: Prefix, set: AddressSet): number {
  // A prefix that is demanded for children also has room for the domain's own use. So it counts only towards a range
  // that covers it, not towards a narrower range inside it.
  const named = exactPrefixes(demand, purpose).filter(
    (prefix) => purpose === 'local' || covers(within, prefix),
  );
  const wanted = inside(aggregate(named), within);
  return wanted.reduce((sum, prefix) => sum + totalSize(inside(set.supply, prefix)), 0);
}

/**
 * Sums the configured demand in a range. `exact` is the sum as written. `rounded` has each demand rounded up to a whole
 * prefix, which is how it is claimed where there is room.
 */
function configured(
  demand: readonly Demand[],
  purpose: Purpose,
  within: Prefix,
  set: AddressSet,
): { exact: number; rounded: number } {
  let exact = exactSize(demand, purpose, within, set);
  let rounded = exact;
  for (const one of demand) {
    if ('prefix' in one || one.purpose !== purpose || !covers(within, one.within)) continue;
    exact += one.addresses;
    rounded += roundUp(one.addresses);
  }
  return { exact, rounded };
}

function sizedRanges(demand: readonly Demand[], purpose: Purpose): Prefix[] {
  return demand.flatMap((one) => ('within' in one && one.purpose === purpose ? [one.within] : []));
}

export function outermost<T extends { readonly within: Prefix }>(items: readonly T[]): T[] {
  return items.filter((item) => !items.some((other) => other !== item && covers(other.within, item.within)));
}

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

/** §17.1.2: how much space a range calls for. Ranges nest, and a range's figures include those inside it. */
export interface Forecast {
  readonly within: Prefix;
  /** With less, somebody is kept waiting. */
  readonly required: number;
  /** What will be needed by the time a claim made now is won (§17.1.2). */
  readonly desired: number;
  /** Space is given back only down to here (§17.1.5). */
  readonly keep: number;
  /** What utilization is measured by. */
  readonly used: number;
  /** The smallest prefix of any use. */
  readonly granule: number;
  /** Leases are waiting, so a fragment now is better than a whole prefix later. */
  readonly urgent: boolean;
  /** Sizes that children asked for, each of which must find a free block of managed space. */
  readonly blocks: readonly number[];
}

/** A parent keeps more room than a leaf: its children need free neighbours to grow into. */
const PARENT_UTILIZATION = 0.8;

/** In waiting periods. Use grows in steps, and a claim is also delayed, so one period would be just too late. */
const HORIZON = 1.25;

/** Turns configured demand, lease use, children's use and hints into forecasts. */
export class Forecaster {
  private readonly trends = new Map<string, Trend>();

  constructor(private readonly domain: Domain) {}

  /** For the domain's own use. Configured demand is a floor under what leases call for. */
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

  /** For a domain with children: their share, and on top of it the domain's own. */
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
      // Children in deprecated space will move, so there must be room for them before more is given back.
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

  /** Narrowest first, and with the whole of each family in use. */
  private ranges(named: readonly Prefix[], held: readonly Prefix[]): Prefix[] {
    const { domain, node } = this.domain.settings;
    const families = ([4, 6] as const)
      .map((family) => MULTICAST[family])
      .filter((all) => named.some((range) => covers(all, range)) || held.some((piece) => covers(all, piece)));
    // An IPv4 claim has no room for a wider identifier (§7.3).
    const isNarrow = typeof domain === 'number' && typeof node === 'number';
    return distinct([...named, ...families])
      .filter((range) => isNarrow || familyOf(range.address) === 6)
      .sort((a, b) => b.length - a.length);
  }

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
    // Use that is only being learnt again after a start is no rise.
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

/** Demand for given prefixes counts once it is met: no other space could stand in for it. */
function exactSize(demand: readonly Demand[], purpose: Purpose, within: Prefix, set: AddressSet): number {
  // A prefix for children has room for the domain's own use too, so it does not fill a range inside it.
  const named = exactPrefixes(demand, purpose).filter(
    (prefix) => purpose === 'local' || covers(within, prefix),
  );
  const wanted = inside(aggregate(named), within);
  return wanted.reduce((sum, prefix) => sum + totalSize(inside(set.supply, prefix)), 0);
}

/** `rounded` has each demand as a whole prefix, which is how it is claimed where there is room. */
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

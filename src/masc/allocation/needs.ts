import { familyOf } from '../../address/address.js';
import { covers, MULTICAST, type Prefix, samePrefix } from '../../address/prefix.js';
import { aggregate, totalSize } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { ChildClaims } from '../claims/child-claims.js';
import { expiryOf } from '../claims/compare.js';
import type { Context } from '../claims/context.js';
import type { Demand, Purpose } from '../settings.js';
import type { Agenda } from './agenda.js';
import { type Hearing, patience } from './hearing.js';
import { hintRanges } from './hint-ranges.js';
import { HIGH_UTILIZATION, roundUp } from './sizes.js';
import { inside, type Stock } from './stock.js';
import { Trend } from './trend.js';
import type { Usage } from './usage.js';

/** How much space a range calls for. Ranges nest, and a range's figures include those inside it. */
export interface Need {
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

/** A block that a level could not find, and asks the level above for. */
export interface Wish {
  readonly within: Prefix;
  readonly size: number;
}

/** A parent keeps more room than a leaf: its children need free neighbours to grow into. */
const PARENT_UTILIZATION = 0.8;

/** In waiting periods. Use grows in steps, and a claim is also delayed, so one period would be just too late. */
const HORIZON = 1.25;

/** Turns configured demand, lease use, children's use and hints into needs. */
export class Needs {
  private readonly trends = new Map<string, Trend>();

  constructor(
    private readonly context: Context,
    private readonly childClaims: ChildClaims,
    private readonly hearing: Hearing,
  ) {}

  /** For the domain's own use. Configured demand is a floor under what leases call for. */
  local(demand: readonly Demand[], usage: Usage, stock: Stock): Need[] {
    const reports = usage.report();
    const ranges = [...sizedRanges(demand, 'local'), ...reports.map(({ within }) => within)];
    return this.ranges(ranges, stock.held).map((within) => {
      const floor = configured(demand, 'local', within, stock);
      const mine = reports.filter((report) => covers(within, report.within));
      const waiting = mine.reduce((sum, report) => sum + report.waiting, 0);
      const used = mine.reduce((sum, report) => sum + report.used, waiting);
      const { forecast, peak } = this.follow('local', within, used, HIGH_UTILIZATION);
      const desired = Math.max(floor.rounded, forecast);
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
    stock: Stock,
    local: { needs: readonly Need[]; stock: Stock; wishes: readonly Wish[] },
    agenda: Agenda,
  ): Need[] {
    const { children } = this.context.spaces;
    const forChildren = sizedRanges(demand, 'children');
    const wishes = [...this.hints(forChildren, agenda), ...local.wishes];
    const ranges = [...forChildren, ...[...local.needs, ...wishes].map(({ within }) => within)];
    const ownUse = aggregate([...local.stock.held, ...local.stock.supply]);

    return this.ranges(ranges, stock.held).map((within) => {
      const childrenIn = (prefixes: readonly Prefix[]): number =>
        inside(prefixes, within).reduce(
          (sum, part) =>
            sum + Math.max(0, children.claims.trie.takenIn(part) - totalSize(inside(ownUse, part))),
          0,
        );
      const floor = configured(demand, 'children', within, stock);
      const used = childrenIn(stock.active);
      const { forecast, peak } = this.follow('children', within, used, PARENT_UTILIZATION);
      // Children in deprecated space will move, so there must be room for them before more is given back.
      const moving = childrenIn(stock.deprecated);

      const ownNeeds = outermost(local.needs.filter((need) => covers(within, need.within)));
      const exactUnclaimed = Math.max(
        0,
        exactSize(demand, 'local', within, stock) - exactSize(demand, 'local', within, local.stock),
      );
      const own = (figure: 'required' | 'desired'): number =>
        Math.max(
          ownNeeds.reduce((sum, need) => sum + need[figure], exactUnclaimed),
          totalSize(inside(local.stock.supply, within)),
        );
      const desired = Math.max(floor.rounded, forecast) + own('desired');
      return {
        within,
        required: Math.max(floor.exact, used) + own('required'),
        desired,
        keep: Math.max(desired, Math.max(peak, forecast + moving / PARENT_UTILIZATION) + own('desired')),
        used: Math.max(floor.rounded, used + moving) + own('desired'),
        granule: 1,
        urgent: false,
        blocks: wishes.filter((wish) => samePrefix(wish.within, within)).map(({ size }) => size),
      };
    });
  }

  private hints(ranges: readonly Prefix[], agenda: Agenda): Wish[] {
    const { spaces, settings } = this.context;
    const { hints } = spaces.children;
    const { initiateClaimDelay, clockSkew, waitingPeriod } = settings.timers;
    // A child that still lacks room repeats its hint soon after it expires on the child's own clock.
    const lapse: Seconds = 2 * initiateClaimDelay + Math.min(clockSkew, waitingPeriod);
    hints.expire(agenda.now - lapse);
    return hints.all().flatMap((hint) => {
      const size =
        hint.occupies && hint.domain !== settings.domain ? this.childClaims.allowedSize(hint, agenda.now) : 0;
      if (size === 0) return [];
      agenda.reached(expiryOf(hint) + lapse);
      return distinct(hintRanges(this.context, hint, ranges)).map((within) => ({ within, size }));
    });
  }

  /** Narrowest first, and with the whole of each family in use. */
  private ranges(named: readonly Prefix[], held: readonly Prefix[]): Prefix[] {
    const { domain, node } = this.context.settings;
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
    utilization: number,
  ): { forecast: number; peak: number } {
    const { clock, settings } = this.context;
    const key = `${purpose}/${within.address}/${within.length}`;
    let trend = this.trends.get(key);
    if (!trend && used === 0 && purpose === 'local') return { forecast: 0, peak: 0 };
    // Use that is only being learnt again after a start is no rise.
    if (!trend || this.hearing.uptime < patience(settings.timers)) {
      trend = new Trend();
      this.trends.set(key, trend);
    }
    const now = clock.monotonic();
    const { waitingPeriod } = settings.timers;
    trend.record(now, used, waitingPeriod);
    return {
      forecast: Math.ceil(
        Math.max(used + HORIZON * trend.riseSince(now - waitingPeriod), used / utilization),
      ),
      peak: Math.ceil(trend.peak / utilization),
    };
  }
}

export function exactPrefixes(demand: readonly Demand[], purpose?: Purpose): Prefix[] {
  return demand.flatMap((one) =>
    'prefix' in one && one.purpose === (purpose ?? one.purpose) ? [one.prefix] : [],
  );
}

/** Demand for given prefixes counts once it is met: no other space could stand in for it. */
function exactSize(demand: readonly Demand[], purpose: Purpose, within: Prefix, stock: Stock): number {
  // A prefix for children has room for the domain's own use too, so it does not fill a range inside it.
  const named = exactPrefixes(demand, purpose).filter(
    (prefix) => purpose === 'local' || covers(within, prefix),
  );
  const wanted = inside(aggregate(named), within);
  return wanted.reduce((sum, prefix) => sum + totalSize(inside(stock.supply, prefix)), 0);
}

/** `rounded` has each demand as a whole prefix, which is how it is claimed where there is room. */
function configured(
  demand: readonly Demand[],
  purpose: Purpose,
  within: Prefix,
  stock: Stock,
): { exact: number; rounded: number } {
  let exact = exactSize(demand, purpose, within, stock);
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

function distinct(prefixes: readonly Prefix[]): Prefix[] {
  const kept: Prefix[] = [];
  for (const prefix of prefixes) if (!kept.some((other) => samePrefix(other, prefix))) kept.push(prefix);
  return kept;
}

export function outermost<T extends { readonly within: Prefix }>(items: readonly T[]): T[] {
  return items.filter((item) => !items.some((other) => other !== item && covers(other.within, item.within)));
}

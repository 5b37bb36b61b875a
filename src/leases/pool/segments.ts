import type { Address } from '../../address/address.js';
import { lengthOf, overlapOf, type Range, rangeOf, remainder } from '../../address/range.js';
import { ownRanges, relativeRange } from '../../address/scope.js';
import type { Holding, LeasingOutlook } from '../../masc/views.js';
import type { Seconds } from '../../time/clock.js';
import { type LeaseSettings, NO_OUTLOOK } from '../settings.js';

/** Leasable addresses that have one source, scope and end. */
export interface Segment extends Range {
  /** The ID of its scope, if it is in one. */
  readonly scope: Address | undefined;
  readonly expires: Seconds;
  /** From its prefix's claim or last renewal to its end. */
  readonly lifetime: Seconds;
  readonly deprecated: boolean;
  readonly fromMasc: boolean;
  /**
   * Why the server chooses no address here, although the leases that it has go on:
   * - `untrusted`: leases may be missing from its store. An operator may still name an address.
   * - `in-pool`: this part of `leases.ranges` is MASC's to share out, so nothing new is granted at all.
   */
  readonly closed: 'untrusted' | 'in-pool' | undefined;
}

/** Whether an operator may name an address of the segment for a new lease. */
export function isGrantable(segment: Segment | undefined): boolean {
  return segment !== undefined && segment.closed !== 'in-pool';
}

/** What is never leased: the excluded and the scope-relative addresses. */
export function holesOf({ exclude, scopes }: LeaseSettings): Range[] {
  return [...exclude.map(rangeOf), ...scopes.map(relativeRange)];
}

/** The parts of the ranges that MASC shares out. */
export function rangesInPools({ ranges }: LeaseSettings, { pools }: LeasingOutlook): Range[] {
  return ranges.flatMap((range) => pools.flatMap((pool) => overlapOf(range, rangeOf(pool)) ?? []));
}

/** Cuts the sources where `ranges` begin and end, and closes the parts that lie in those. */
function close<Source extends Range>(
  sources: readonly Source[],
  ranges: readonly Range[],
  closed: Segment['closed'],
): Source[] {
  return sources.flatMap((source) => {
    const open = remainder(source, ranges);
    return [
      ...open.map((part) => ({ ...source, ...part })),
      ...remainder(source, open).map((part) => ({ ...source, ...part, closed })),
    ];
  });
}

/** In address order, without what is excluded or scope-relative. */
export function segmentsOf(
  local: readonly Holding[],
  settings: LeaseSettings,
  { pools, abandoned, untrusted }: LeasingOutlook = NO_OUTLOOK,
): Segment[] {
  const { scopes, ranges } = settings;
  const holes = holesOf(settings);
  const territories = scopes.flatMap((scope) =>
    ownRanges(scope, scopes).map((range) => ({ range, scope: scope.first })),
  );
  const claimed = local.map((holding) => ({
    ...rangeOf(holding),
    expires: Math.floor(holding.expires),
    lifetime: holding.expires - holding.since,
    deprecated: holding.deprecated,
    fromMasc: true,
    closed: undefined,
  }));
  const given = ranges
    .flatMap((range, index) =>
      remainder(range, [...claimed, ...abandoned.map(rangeOf), ...ranges.slice(0, index)]),
    )
    .map((range) => ({
      ...range,
      expires: Infinity,
      lifetime: Infinity,
      deprecated: false,
      fromMasc: false,
      closed: untrusted && ('untrusted' as const),
    }));
  // A missing lease may lie anywhere in the ranges, even where a prefix has been won since.
  const doubted = untrusted ? [...untrusted.map(rangeOf), ...ranges] : [];
  const sources = [...close(claimed, doubted, 'untrusted'), ...close(given, pools.map(rangeOf), 'in-pool')];

  const segments: Segment[] = [];
  for (const source of sources) {
    let rest = remainder(source, holes);
    for (const { range, scope } of territories) {
      for (const part of rest) {
        const shared = overlapOf(part, range);
        if (shared) segments.push({ ...source, ...shared, scope });
      }
      rest = rest.flatMap((part) => remainder(part, [range]));
    }
    for (const part of rest) segments.push({ ...source, ...part, scope: undefined });
  }
  return segments.sort((a, b) => (a.first < b.first ? -1 : 1));
}

/**
 * A lease leaves room in its prefix for the extra allocation time (RFC 2730 §2.12). That room is at most an eighth
 * of the lifetime, or a lab's prefixes, which last seconds, would serve no client.
 */
export function latestEnd({ expires, lifetime }: Segment, extra: Seconds = 0): Seconds {
  return expires - Math.min(extra, Math.floor(lifetime / 8));
}

/** Given ranges before claimed space, and large before small, so that small prefixes drain. */
export function byPreference(a: Segment, b: Segment): number {
  return Number(a.fromMasc) - Number(b.fromMasc) || lengthOf(b) - lengthOf(a);
}

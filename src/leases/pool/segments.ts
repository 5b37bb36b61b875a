import type { Address } from '../../address/address.js';
import { lengthOf, overlapOf, type Range, rangeOf, remainder } from '../../address/range.js';
import { ownRanges, relativeRange } from '../../address/scope.js';
import type { Holding, LeasingOutlook } from '../../masc/views.js';
import type { Seconds } from '../../time/clock.js';
import { type LeaseSettings, NO_OUTLOOK } from '../settings.js';

/**
 * A segment is a range of leasable addresses that all have the same origin (a MASC prefix or `leases.ranges`), scope
 * and expiry time.
 */
export interface Segment extends Range {
  /** `scope` is the ID (first address) of the scope that the segment lies in, if there is one. */
  readonly scope: Address | undefined;
  readonly expires: Seconds;
  /** `lifetime` is the time from the claim or last renewal of the segment's prefix until that prefix expires. */
  readonly lifetime: Seconds;
  readonly deprecated: boolean;
  readonly fromMasc: boolean;
  /**
   * If `closed` is set, the server chooses no new address in the segment, although existing leases there go on:
   * - `untrusted`: leases may be missing from the store. An operator may still ask for a specific address.
   * - `in-pool`: this part of `leases.ranges` overlaps a MASC pool, so nothing new is granted at all.
   */
  readonly closed: 'untrusted' | 'in-pool' | undefined;
}

/** Whether an operator may name an address of the segment for a new lease. */
export function isGrantable(segment: Segment | undefined): boolean {
  return segment !== undefined && segment.closed !== 'in-pool';
}

/** Returns the ranges that are never leased: the excluded and the scope-relative addresses. */
export function holesOf({ exclude, scopes }: LeaseSettings): Range[] {
  return [...exclude.map(rangeOf), ...scopes.map(relativeRange)];
}

/** Returns the parts of `leases.ranges` that overlap a MASC pool, where other domains may claim space. */
export function rangesInPools({ ranges }: LeaseSettings, { pools }: LeasingOutlook): Range[] {
  return ranges.flatMap((range) => pools.flatMap((pool) => overlapOf(range, rangeOf(pool)) ?? []));
}

/** Splits the sources at the bounds of `ranges`, and marks the parts inside those ranges as closed. */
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

/**
 * Cuts the domain's prefixes and `leases.ranges` into segments. These are in address order, do not overlap, and leave
 * out the excluded and scope-relative addresses.
 */
export function segmentsOf(
  local: readonly Holding[],
  settings: LeaseSettings,
  { pools, abandoned, untrusted }: LeasingOutlook = NO_OUTLOOK,
): Segment[] {
  const { scopes, ranges } = settings;
  const holes = holesOf(settings);
  const scopeRanges = scopes.flatMap((scope) =>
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
  // A lease that is missing from the store may lie anywhere in `leases.ranges`, even where a prefix has been won since.
  const untrustedRanges = untrusted ? [...untrusted.map(rangeOf), ...ranges] : [];
  const sources = [
    ...close(claimed, untrustedRanges, 'untrusted'),
    ...close(given, pools.map(rangeOf), 'in-pool'),
  ];

  const segments: Segment[] = [];
  for (const source of sources) {
    let rest = remainder(source, holes);
    for (const { range, scope } of scopeRanges) {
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
 * Returns the latest end of a lease in a segment, which leaves room for the extra allocation time (RFC 2730 §2.12).
 * That room is at most an eighth of the prefix's lifetime, because otherwise a prefix that lasts only seconds, as in a
 * lab, could serve no client.
 */
export function latestEnd({ expires, lifetime }: Segment, extra: Seconds = 0): Seconds {
  return expires - Math.min(extra, Math.floor(lifetime / 8));
}

/** Sorts configured ranges before claimed space, and large segments before small, so that small prefixes empty out. */
export function byPreference(a: Segment, b: Segment): number {
  return Number(a.fromMasc) - Number(b.fromMasc) || lengthOf(b) - lengthOf(a);
}

import { type Address, type Family, familyOf } from '../address/address.js';
import { impliedScope, scopOf } from '../address/ipv6-scope.js';
import { contains, lengthOf, type Range, sameRange } from '../address/range.js';
import { LOCAL_SCOPE, relativeAddress, type ScopeName } from '../address/scope.js';
import type { Seconds } from '../time/clock.js';

export const MZAP_PORT = 2106;
export const MZAP_TTL = 255;
export const ZONES_TRAVELED_LIMIT = 32;
export const MAX_HOLD_TIME: Seconds = 0xffff;

/** The address range of the Local Scope in each family (RFC 2776 §2). */
export const LOCAL_RANGE: Readonly<Record<Family, Range>> = {
  4: { first: LOCAL_SCOPE.first, last: LOCAL_SCOPE.last },
  6: { first: 0xff03n << 112n, last: (0xff04n << 112n) - 1n },
};

/** MZAP's timers (RFC 2776 §7). `nestNoDecision` and `zonesExist` come from RFC 2907 §6. */
export interface MzapTimers {
  readonly zamInterval: Seconds;
  readonly zamHoldtime: Seconds;
  readonly zamDupTime: Seconds;
  readonly zcmInterval: Seconds;
  readonly zcmHoldtime: Seconds;
  readonly zleSuppressionInterval: Seconds;
  readonly zleMinInterval: Seconds;
  readonly nimInterval: Seconds;
  /**
   * How long two zones must be known, with no Not-Inside Message about them, before one counts as nested in the other.
   * It also serves as RFC 2776's NIM-HOLDTIME.
   */
  readonly nestNoDecision: Seconds;
  readonly zonesExist: Seconds;
}

export interface Boundary extends Range {
  readonly names: readonly ScopeName[];
  readonly big: boolean;
  /** The names of the interfaces that lead out of the zone. */
  readonly interfaces: readonly string[];
}

export interface MzapSettings {
  /** Every interface that MZAP runs on. */
  readonly interfaces: readonly string[];
  readonly boundaries: readonly Boundary[];
  /**
   * The interfaces that have a Local Scope boundary. They include every interface of `boundaries` (RFC 2776 §2). A node
   * with no such interface listens to MZAP, but sends nothing.
   */
  readonly localBoundaries: readonly string[];
  readonly zonesTraveledLimit: number;
  readonly timers: MzapTimers;
}

/**
 * Fills in the RFCs' defaults for the timers that are not given. A default hold time scales with its configured
 * interval.
 */
export function timersWith(given: { [Key in keyof MzapTimers]?: Seconds | undefined }): MzapTimers {
  const { zamInterval = 600, zcmInterval = 600, nimInterval = 1800 } = given;
  const hold = (interval: Seconds): Seconds => 3 * interval + Math.min(60, interval);
  return {
    zamInterval,
    zamHoldtime: given.zamHoldtime ?? hold(zamInterval),
    zamDupTime: given.zamDupTime ?? Math.min(30, zamInterval / 2, nimInterval / 2),
    zcmInterval,
    zcmHoldtime: given.zcmHoldtime ?? hold(zcmInterval),
    zleSuppressionInterval: given.zleSuppressionInterval ?? 300,
    zleMinInterval: given.zleMinInterval ?? 300,
    nimInterval,
    nestNoDecision: given.nestNoDecision ?? hold(nimInterval),
    zonesExist: given.zonesExist ?? hold(nimInterval),
  };
}

/** Returns the scope-relative group that MZAP uses in a scope (RFC 2776 §7). */
export function relativeGroup(scope: Range): Address {
  return relativeAddress(scope, 3);
}

export function localGroup(family: Family): Address {
  return relativeGroup(LOCAL_RANGE[family]);
}

/**
 * Whether a ZAM may announce this range: it must be an administrative scope larger than the Local Scope, with room
 * for MZAP's group (RFC 2776 §5.1).
 */
export function isAnnounceable(range: Range): boolean {
  const scop = scopOf(range.first);
  if (lengthOf(range) < 4) return false;
  if (scop === undefined) return range.first >= 0xef000000 && range.last < LOCAL_SCOPE.first;
  return scop > 3 && scop < 0xe && scop === scopOf(range.last) && lengthOf(range) <= 2 ** 112;
}

/**
 * Whether the interface `name` has a boundary for the whole of a range. The boundary of a whole IPv6 scope also
 * bounds every scope that is no larger (RFC 4007 §5).
 */
export function isBounded({ boundaries }: MzapSettings, name: string, { first, last }: Range): boolean {
  const stopsScop = (boundary: Boundary): boolean =>
    typeof boundary.first === 'bigint' &&
    familyOf(first) === 6 &&
    sameRange(boundary, impliedScope(boundary.first)) &&
    (scopOf(first) as number) <= (scopOf(boundary.first) as number);
  return boundaries.some(
    (boundary) =>
      boundary.interfaces.includes(name) &&
      ((contains(boundary, first) && contains(boundary, last)) || stopsScop(boundary)),
  );
}

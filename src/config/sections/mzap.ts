import type { z } from 'zod';
import { overlapOf, type Range, sameRange } from '../../address/range.js';
import { DEFAULT_SCOPES, type Scope } from '../../address/scope.js';
import { formatRange } from '../../address/text.js';
import {
  isAnnounceable,
  MAX_HOLD_TIME,
  type MzapSettings,
  type MzapTimers,
  timersWith,
  ZONES_TRAVELED_LIMIT,
} from '../../mzap/settings.js';
import { DAY, HOUR } from '../../time/duration.js';
import { duration, flag, interfaceName, multicastRange, wholeNumber } from '../values.js';
import { type Draft, type Report, under } from '../yaml/read.js';
import { list, mapping, oneOrMore } from '../yaml/shapes.js';
import { checkScopeReference, rangesNamed, scopeReference, type scopesSchema } from './scopes.js';

export interface MzapConfig extends MzapSettings {
  /**
   * If a scope zone that was learnt by MZAP lies in one of these ranges, its addresses are leased without a MASC claim.
   * A zone with the Big bit is excepted, because that bit tells allocators not to use the zone's whole range.
   */
  readonly leaseFrom: readonly Range[];
}

/** An MZAP interval is at most 6 hours, because three intervals must fit the 16-bit Hold Time of a message. */
const interval = duration(6 * HOUR).optional();

export const mzapSchema = mapping({
  interfaces: oneOrMore(interfaceName).default([]),
  'lease-from': oneOrMore(multicastRange).default([]),
  boundaries: list(
    mapping({ scope: scopeReference, interfaces: oneOrMore(interfaceName), big: flag.default(false) }),
  ).default([]),
  'local-boundaries': oneOrMore(interfaceName).default([]),
  'zones-traveled-limit': wholeNumber('a number of zones up to 255, or 0 for no limit', 0, 255).default(
    ZONES_TRAVELED_LIMIT,
  ),
  timers: mapping({
    'zam-interval': interval,
    'zam-holdtime': duration(MAX_HOLD_TIME).optional(),
    'zam-dup-time': interval,
    'zcm-interval': interval,
    'zcm-holdtime': duration(MAX_HOLD_TIME).optional(),
    'zle-suppression-interval': interval,
    'zle-min-interval': interval,
    'nim-interval': interval,
    'nest-no-decision': duration(DAY).optional(),
    'zones-exist': duration(DAY).optional(),
  }).optional(),
}).optional();
type Keys = z.output<typeof mzapSchema>;
type Given = Draft<NonNullable<Keys>>;
type Scopes = Draft<z.output<typeof scopesSchema>>;

export function checkMzap(draft: Given, scopes: Scopes, report: Report): void {
  const { interfaces, boundaries, 'local-boundaries': local } = draft;
  const all = [
    ...(interfaces ?? []),
    ...(local ?? []),
    ...(boundaries ?? []).flatMap((one) => one?.interfaces),
  ];
  const bounded: Range[] = [];
  boundaries?.forEach((boundary, index) => {
    const here = under(report, 'boundaries', index);
    checkScopeReference(boundary?.scope as Range | string | undefined, scopes, under(here, 'scope'));
    if (boundary?.interfaces?.length === 0) here(['interfaces'], 'expected at least one interface');
    else if (interfaces && boundary?.interfaces && all.every((name) => boundary.interfaces?.includes(name)))
      here(['interfaces'], 'expected an interface inside the zone too: name it in mzap.interfaces');
    for (const range of draftRanges(boundary?.scope as Range | string | undefined, scopes)) {
      if (!isAnnounceable(range))
        here(
          ['scope'],
          `expected 4 or more addresses in 239.0.0.0-239.254.255.255 or in one IPv6 scope from 4 to d, got ${formatRange(range)}; the Local Scope's boundaries go in mzap.local-boundaries`,
        );
      else if (bounded.some((other) => overlapOf(other, range)))
        here(['scope'], `expected each scope once and none overlapping, got ${formatRange(range)}`);
      bounded.push(range);
    }
  });
  checkTimers(toTimers(draft.timers), under(report, 'timers'));
}

function draftRanges(reference: Range | string | undefined, scopes: Scopes): Range[] {
  if (reference === undefined) return [];
  if (typeof reference !== 'string' || !scopes?.length) return rangesNamed(reference, DEFAULT_SCOPES);
  return scopes.flatMap((item) =>
    item?.range && [item.name, ...Object.values(item.names ?? {})].includes(reference)
      ? [item.range as Range]
      : [],
  );
}

function checkTimers(timers: MzapTimers, report: Report): void {
  const pairs = [
    ['zam-holdtime', timers.zamHoldtime, 'zam-interval', timers.zamInterval],
    ['zcm-holdtime', timers.zcmHoldtime, 'zcm-interval', timers.zcmInterval],
    ['nest-no-decision', timers.nestNoDecision, 'nim-interval', timers.nimInterval],
  ] as const;
  for (const [key, hold, other, period] of pairs)
    if (hold <= 1.3 * period)
      report([key], `expected more than ${other} (${period}s) plus its 30% of jitter`);
  if (timers.zamDupTime > Math.min(timers.zamInterval, timers.nimInterval))
    report(['zam-dup-time'], 'expected no more than zam-interval and nim-interval');
}

function toTimers(keys: Given['timers']): MzapTimers {
  const camel = (key: string): string => key.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
  return timersWith(Object.fromEntries(Object.entries(keys ?? {}).map(([key, time]) => [camel(key), time])));
}

export function toMzap(keys: Keys, scopes: readonly Scope[]): MzapConfig | undefined {
  if (!keys) return undefined;
  const boundaries = keys.boundaries.flatMap(({ scope, interfaces, big }) =>
    rangesNamed(scope, scopes).map(({ first, last }) => {
      // Zone names are trimmed, because other routers would take stray white space for a name conflict (RFC 2776 §4.4).
      const names = (scopes.find((known) => sameRange(known, { first, last }))?.names ?? [])
        .map((one) => ({ ...one, name: one.name.trim() }))
        .filter(({ name }) => name !== '');
      return { first, last, names, big, interfaces };
    }),
  );
  const local = new Set([...keys['local-boundaries'], ...boundaries.flatMap((one) => one.interfaces)]);
  return {
    interfaces: [...new Set([...keys.interfaces, ...local])],
    boundaries,
    localBoundaries: [...local],
    zonesTraveledLimit: keys['zones-traveled-limit'],
    timers: toTimers(keys.timers),
    leaseFrom: keys['lease-from'],
  };
}

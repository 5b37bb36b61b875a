import type { Identifier } from '../../../address/identifier.js';
import {
  comparePrefixes,
  covers,
  intersection,
  overlaps,
  type Prefix,
  sizeOf,
} from '../../../address/prefix.js';
import { distinctOutermost } from '../../../address/prefix-set.js';
import { formatPrefix } from '../../../address/text.js';
import type { MapSpaceJson, MapState } from '../../../api/types.js';
import type { Clash, Holder, LapsedPrefix } from '../../../masc/views.js';
import { timeJson } from '../../../time/json.js';
import { domainJson } from '../masc/json.js';

const MAX_LISTED = 32;
const SLICES = 256;

/**
 * Summarizes which domain holds which part of the prefix `view`, in an answer of bounded size. All `holders` must have
 * claimed from the same pool or the same domain's space.
 */
export function survey(
  view: Prefix,
  holders: readonly Holder[],
  localDomain: Identifier,
  clashes: readonly Clash[],
  lapsed: readonly LapsedPrefix[] = [],
): Omit<MapSpaceJson, 'kind' | 'domain'> {
  const all = distinct(holders);
  const clashed = clashing(all, localDomain, clashes);
  const rank = (holder: Holder): number =>
    2 * Number(holder.domain === localDomain) + Number(clashed.has(holder));
  const listed = new Set(
    all.toSorted((a, b) => rank(b) - rank(a) || a.length - b.length).slice(0, MAX_LISTED),
  );
  const rest = all.filter((holder) => !listed.has(holder));
  const stateOf = (holder: Holder): MapState => {
    if (holder.pending) return 'pending';
    if (clashed.has(holder)) return 'clashed';
    return holder.deprecated ? 'deprecated' : 'held';
  };
  const taken = addressesOf(all, view);
  return {
    prefix: formatPrefix(view),
    addresses: sizeOf(view),
    taken,
    holdings: [...listed].sort(comparePrefixes).map((holder) => ({
      prefix: formatPrefix(holder),
      domain: domainJson(holder.domain),
      state: stateOf(holder),
      expires: timeJson(holder.expires),
      ...placeOf(holder, view),
    })),
    rest: restOf(rest, view),
    lapsed:
      lapsed.length > 0
        ? {
            addresses: addressesOf([...all, ...lapsed], view) - taken,
            ...listLapsed(view, lapsed, localDomain),
          }
        : undefined,
  };
}

function listLapsed(
  view: Prefix,
  lapsed: readonly LapsedPrefix[],
  localDomain: Identifier,
): Omit<NonNullable<MapSpaceJson['lapsed']>, 'addresses'> {
  const ranked = lapsed.toSorted(
    (a, b) => Number(b.domain === localDomain) - Number(a.domain === localDomain) || a.length - b.length,
  );
  return {
    prefixes: ranked
      .slice(0, MAX_LISTED)
      .sort(comparePrefixes)
      .map((each) => ({
        prefix: formatPrefix(each),
        domain: domainJson(each.domain),
        since: timeJson(each.since),
        ...placeOf(each, view),
      })),
    rest: restOf(ranked.slice(MAX_LISTED), view),
  };
}

function addressesOf(prefixes: readonly Prefix[], view: Prefix): number {
  return distinctOutermost(prefixes).reduce((sum, prefix) => sum + sizeOf(intersection(prefix, view)), 0);
}

function restOf(rest: readonly Prefix[], view: Prefix): MapSpaceJson['rest'] {
  return rest.length > 0 ? { holdings: rest.length, slices: slicesOf(rest, view) } : undefined;
}

/**
 * Returns the holders in address order. Renewing or expanding a prefix leaves a domain with nested claims, of which
 * only the widest, and then the one that expires last, is returned.
 */
function distinct(holders: readonly Holder[]): Holder[] {
  const held = new Map<Identifier, Holder>();
  const pending = new Map<Identifier, Holder>();
  return holders
    .toSorted(
      (a, b) => comparePrefixes(a, b) || Number(a.pending) - Number(b.pending) || b.expires - a.expires,
    )
    .filter((holder) => {
      const alike = holder.pending ? pending : held;
      if ([held.get(holder.domain), alike.get(holder.domain)].some((outer) => outer && covers(outer, holder)))
        return false;
      alike.set(holder.domain, holder);
      return true;
    });
}

/**
 * Returns the holders whose prefixes clash, which means that another domain holds some of the same addresses (§12.4).
 */
function clashing(
  sorted: readonly Holder[],
  localDomain: Identifier,
  clashes: readonly Clash[],
): Set<Holder> {
  const found = new Set<Holder>();
  let outer: Holder | undefined;
  for (const holder of sorted) {
    if (holder.pending) continue;
    if (outer && covers(outer, holder)) found.add(outer).add(holder);
    else outer = holder;
    if (holder.domain === localDomain && clashes.some((clash) => overlaps(clash, holder))) found.add(holder);
  }
  return found;
}

function placeOf(prefix: Prefix, view: Prefix): { start: number; share: number } {
  const part = intersection(prefix, view);
  const size = sizeOf(view);
  return { start: Number(BigInt(part.address) - BigInt(view.address)) / size, share: sizeOf(part) / size };
}

function slicesOf(prefixes: readonly Prefix[], view: Prefix): number[] {
  const slices = new Array<number>(SLICES).fill(0);
  for (const prefix of distinctOutermost(prefixes)) {
    const { start, share } = placeOf(prefix, view);
    // The slice index is capped, because near the end of a large IPv6 space `start` rounds to 1.
    const first = Math.min(Math.floor(start * SLICES), SLICES - 1);
    const width = share * SLICES;
    for (let at = first; at < first + Math.ceil(width); at++)
      slices[at] = (slices[at] ?? 0) + Math.min(width, 1);
  }
  return slices;
}

import type { z } from 'zod';
import {
  comparePrefixes,
  covers,
  intersection,
  MULTICAST,
  overlaps,
  type Prefix,
  samePrefix,
  sizeOf,
} from '../../address/prefix.js';
import { totalSize } from '../../address/prefix-set.js';
import { formatPrefix } from '../../address/text.js';
import type { Demand } from '../../masc/settings.js';
import { addressCount, multicastPrefix } from '../values.js';
import { type Draft, type Report, under } from '../yaml/read.js';
import { choice, list, mapping, oneOrMore } from '../yaml/shapes.js';

const demandItem = mapping({
  addresses: addressCount.optional(),
  within: multicastPrefix.default(MULTICAST[4]),
  prefix: multicastPrefix.optional(),
  for: choice(['local', 'children']).default('local'),
}).refine((item) => (item.addresses === undefined) !== (item.prefix === undefined), {
  error: 'expected either "addresses" or "prefix" in each item',
});

export const poolsSchema = oneOrMore(multicastPrefix).default([]);
export const excludeSchema = oneOrMore(multicastPrefix).default([]);
export const demandSchema = list(demandItem).default([]);

type DemandItem = z.output<typeof demandItem>;
type Space = Draft<{ pools: Prefix[]; exclude: Prefix[]; demand: DemandItem[] }>;

export function toDemand({ addresses = 0, within, prefix, for: purpose }: DemandItem): Demand {
  return prefix ? { prefix, purpose } : { addresses, within, purpose };
}

/**
 * Returns the prefix in which a demand item wants space: its `within` if it asks for a number of addresses, or else its
 * `prefix`.
 */
function rangeOf(item: Draft<DemandItem> | undefined): Prefix | undefined {
  return item?.addresses ? item.within : item?.prefix;
}

export function usesIPv4({ pools = [], demand = [] }: Space): boolean {
  return [...pools, ...demand.map(rangeOf)].some((prefix) => typeof prefix?.address === 'number');
}

/**
 * Checks that `pools`, `demand` and `exclude` fit together. `poolsOnly` means that no parent or internal peer can
 * provide other space.
 */
export function checkSpace(
  { pools, demand = [], exclude = [] }: Space,
  poolsOnly: boolean,
  report: Report,
): void {
  checkDisjoint(pools ?? [], under(report, 'pools'));
  for (const purpose of ['local', 'children']) {
    const prefixes = demand.map((item) => (item?.for === purpose ? item.prefix : undefined));
    checkDisjoint(prefixes, (path, message) => report(['demand', ...path, 'prefix'], message));
  }
  const supply = poolsOnly && pools?.every((pool) => pool !== undefined) ? pools : undefined;
  if (supply?.length === 0 && demand.length > 0) {
    report(['demand'], 'there is no space to claim from; expected "pools", or a parent or internal peer');
  }
  for (const [index, item] of demand.entries()) {
    const range = rangeOf(item);
    if (!item || !range) continue;
    const here = under(report, 'demand', index);
    if (item.prefix && item.within && !samePrefix(item.within, MULTICAST[4])) {
      here(['within'], 'expected only beside "addresses", not beside "prefix"');
    }
    const excluded =
      item.prefix && item.for === 'local' && exclude.find((hole) => hole && overlaps(hole, range));
    if (excluded)
      here(['prefix'], `expected space that is not excluded, but it overlaps ${formatPrefix(excluded)}`);
    checkFit(item.addresses, range, supply?.length ? supply : undefined, here);
  }
}

function checkFit(
  addresses: number | undefined,
  range: Prefix,
  pools: readonly Prefix[] | undefined,
  report: Report,
): void {
  const text = formatPrefix(range);
  if (addresses === undefined) {
    if (pools?.every((pool) => !covers(pool, range)))
      report(['prefix'], `expected a prefix inside one of the pools, got ${text}`);
    return;
  }
  const shared = pools?.filter((pool) => overlaps(pool, range)).map((pool) => intersection(pool, range));
  const room = shared ? totalSize(shared) : sizeOf(range);
  if (room === 0) report(['within'], `expected a range that overlaps a pool, got ${text}`);
  else if (addresses > room) {
    report(
      ['addresses'],
      `expected at most ${BigInt(room)}, which is all that ${shared ? 'the pools have in' : 'fits in'} ${text}`,
    );
  }
}

function checkDisjoint(prefixes: readonly (Prefix | undefined)[], report: Report): void {
  const sorted = prefixes
    .flatMap((prefix, index) => (prefix ? [{ prefix, index }] : []))
    .sort((a, b) => comparePrefixes(a.prefix, b.prefix));
  let outer: Prefix | undefined;
  for (const { prefix, index } of sorted) {
    if (outer && covers(outer, prefix)) {
      report([index], `expected no overlap, but ${formatPrefix(prefix)} lies in ${formatPrefix(outer)}`);
    } else outer = prefix;
  }
}

import type { z } from 'zod';
import { familyOf, truncate } from '../../address/address.js';
import type { Range } from '../../address/range.js';
import { DEFAULT_SCOPES, type Scope, type ScopeName } from '../../address/scope.js';
import { multicastRange, wholeNumber } from '../values.js';
import { type Draft, type Report, under } from '../yaml/read.js';
import { dictionary, list, mapping, oneOrMore, scalar } from '../yaml/shapes.js';

/** MADCAP's scope list has one octet for the number of scopes, for a name's length and for a TTL (RFC 2730 §3.10). */
const MAX = 255;

const name = scalar(`a name of 1 to ${MAX} bytes`, (text) =>
  text !== '' && Buffer.byteLength(text) <= MAX ? text : undefined,
);

export const scopesSchema = list(
  mapping({
    range: multicastRange,
    name: name.optional(),
    names: dictionary(
      'a language tag such as en or fr-CH',
      /^[a-z]{1,8}(-[a-z\d]{1,8}){0,7}$/i,
      name,
    ).optional(),
    ttl: wholeNumber('a TTL from 1 to 255', 1, MAX).default(MAX),
    inside: oneOrMore(name).default([]),
  }),
).optional();
type Keys = NonNullable<z.output<typeof scopesSchema>>;
type Item = Draft<Keys[number]> | undefined;

/** Other sections refer to a scope either by its range or by a name from the `scopes` section. */
export const scopeReference = scalar(
  "a scope's name, or its multicast prefix or first-last",
  (text): Range | string | undefined =>
    /^(\d+\.|ff[\da-f]{2}:)/i.test(text) ? multicastRange.safeParse(text).data : text,
);

export function rangesNamed(reference: Range | string, scopes: readonly Scope[]): Range[] {
  return typeof reference === 'string'
    ? scopes.filter(({ names }) => names.some(({ name }) => name === reference))
    : [reference];
}

export function checkScopeReference(
  reference: Range | string | undefined,
  items: Draft<Keys> | undefined,
  report: Report,
): void {
  const names = items?.length ? items.flatMap(namesOf) : DEFAULT_SCOPES.flatMap((scope) => scope.names);
  if (typeof reference !== 'string' || names.some((known) => known.name === reference)) return;
  report(
    [],
    `expected a range, or the name of a scope (${names.map((known) => known.name).join(', ')}), got ${JSON.stringify(reference)}`,
  );
}

export function checkScopes(items: Draft<Keys>, report: Report): void {
  if (items.length > MAX) report([], `expected at most ${MAX} scopes`);
  items.slice(0, MAX).forEach((item, index) => {
    const here = under(report, index);
    if (item?.name !== undefined && item.names) here(['names'], 'expected either name or names, not both');
    if (Object.keys(item?.names ?? {}).length > 16) here(['names'], 'expected at most 16 names');
    const first = item?.range?.first;
    if (item?.range && typeof first === 'bigint' && truncate(first, 16) !== truncate(item.range.last, 16)) {
      here(
        ['range'],
        'expected a range within one /16, since an IPv6 address has its scope there (RFC 4007)',
      );
    }
    if (first !== undefined && items.slice(0, index).some((other) => other?.range?.first === first)) {
      here(['range'], 'expected a first address of its own, since that is the Scope ID');
    }
    item?.inside?.forEach((outer, at) => {
      const found = outer === undefined ? undefined : find(items, item, outer);
      if (found?.length === 0)
        here(
          ['inside', at],
          `expected the name of another scope of this family, got ${JSON.stringify(outer)}`,
        );
      if (found && found.length > 1)
        here(['inside', at], `several scopes are named ${JSON.stringify(outer)}`);
    });
  });
}

export function toScopes(items: Keys | undefined): readonly Scope[] {
  if (!items?.length) return DEFAULT_SCOPES;
  return items.map((item) => {
    // A scope also nests in every scope that its outer scopes nest in (RFC 2907).
    const outer = new Set([item]);
    for (const inner of outer)
      for (const text of inner.inside) for (const found of find(items, inner, text)) outer.add(found);
    outer.delete(item);
    return {
      ...item.range,
      names: namesOf(item),
      ttl: item.ttl,
      inside: [...outer].map(({ range }) => range.first),
    };
  });
}

function namesOf(item: Item): ScopeName[] {
  const entries = item?.name === undefined ? Object.entries(item?.names ?? {}) : [['en', item.name]];
  return entries.map(([language = '', text = ''], index) => ({
    language,
    name: text,
    isDefault: index === 0,
  }));
}

function find<T extends Item>(items: readonly T[], inner: T, text: string): T[] {
  const family = (range: Range | undefined): number | undefined => range && familyOf(range.first);
  return items.filter(
    (other) =>
      other !== inner &&
      family(other?.range) === family(inner?.range) &&
      namesOf(other).some((known) => known.name === text),
  );
}

// Finding leases, and how full a range is.
import { z } from 'zod';
import { multicastRange, wholeNumber } from '../../config/values.js';
import { choice, withJsonType } from '../../config/yaml/shapes.js';
import { address, count, type Json, named, text } from './common.js';
import { lease } from './leases.js';

export const MAX_CELLS = 256;
export const MAX_LABELS = 16;

export const searchText = text.max(1024, 'expected at most 1024 characters');

/** A form sends its empty fields too. */
export function field<T>(schema: z.ZodType<T>, description: string): z.ZodOptional<z.ZodType<T | undefined>> {
  return z
    .preprocess((value) => (value === '' ? undefined : value), schema.optional())
    .optional()
    .describe(description);
}

/** Not strict, as clients may count on other keys being ignored. */
export const leasesRequest = z.object({
  q: field(
    searchText,
    'A [search](../guides/search.md#search): any part of a name, label, address or source, or a prefix, port, URL or ID.',
  ),
  within: field(multicastRange, 'Only leases with an address in this prefix or `first-last` range.'),
  label: field(
    withJsonType(searchText.clone(), { type: 'array', items: { type: 'string' }, maxItems: MAX_LABELS }),
    '`KEY=VALUE`, or `KEY` for any value. If it is repeated, all must fit.',
  ),
  state: field(choice(lease.shape.state.options), '`active`, `future`, `suspended` or `lost`.'),
  limit: field(
    wholeNumber('a number of leases, 1 or more', 1, 2 ** 32),
    'At most so many. If there are more, the `Link` header has the next page, as a relative URL.',
  ),
  after: field(searchText, "The last ID of the page before, or that lease's first address."),
});

export const occupancyRequest = z.strictObject({
  range: multicastRange.describe('A multicast prefix, `first-last`, or one address.'),
  cells: field(
    wholeNumber(`a number of cells from 1 to ${MAX_CELLS}`, 1, MAX_CELLS),
    `Into how many cells to cut it at most; ${MAX_CELLS} if absent, and no more.`,
  ),
});

const cell = named('Cell', 'A part of a range, with its leased addresses counted by state.', {
  first: address,
  last: address,
  addresses: count,
  leasable: count.describe('The addresses that this node leases from, leased or not.'),
  active: count,
  future: count,
  suspended: count,
  lost: count,
});

export const occupancy = z.strictObject({
  cells: z
    .array(cell)
    .describe('In order, and of one size. The last is smaller if that does not come out even.'),
});

export type CellJson = Json<typeof cell>;

// These schemas describe the search for leases, and the report of how full an address range is.
import { z } from 'zod';
import { multicastRange, wholeNumber } from '../../config/values.js';
import { choice, withJsonType } from '../../config/yaml/shapes.js';
import { address, count, type Json, named, text } from './common.js';
import { lease } from './leases.js';

export const MAX_CELLS = 256;
export const MAX_LABELS = 16;

export const searchText = text.max(1024, 'expected at most 1024 characters');

/**
 * Makes a query parameter optional, and treats an empty value as absent, because an HTML form sends its empty
 * fields too.
 */
export function field<T>(schema: z.ZodType<T>, description: string): z.ZodOptional<z.ZodType<T | undefined>> {
  return z
    .preprocess((value) => (value === '' ? undefined : value), schema.optional())
    .optional()
    .describe(description);
}

/**
 * The query of `GET /v1/leases` ignores unknown keys instead of refusing them, because existing clients may rely on
 * that.
 */
export const leasesRequest = z.object({
  q: field(
    searchText,
    'A [search](../guides/search.md#search): any part of a name, label, address or source, or a prefix, port, URL or ID.',
  ),
  within: field(multicastRange, 'Only leases with an address in this prefix or `first-last` range.'),
  label: field(
    withJsonType(searchText.clone(), { type: 'array', items: { type: 'string' }, maxItems: MAX_LABELS }),
    'Only leases with this label: `KEY=VALUE`, or `KEY` for any value. If it is repeated, all must match.',
  ),
  state: field(choice(lease.shape.state.options), '`active`, `future`, `suspended` or `lost`.'),
  limit: field(
    wholeNumber('a number of leases, 1 or more', 1, 2 ** 32),
    'The most leases to return. If there are more, the `Link` header has the next page, as a relative URL.',
  ),
  after: field(
    searchText,
    'Continue after this lease: give the ID, or the first address, of the last lease on the previous page.',
  ),
});

export const occupancyRequest = z.strictObject({
  range: multicastRange.describe('A multicast prefix, `first-last`, or one address.'),
  cells: field(
    wholeNumber(`a number of cells from 1 to ${MAX_CELLS}`, 1, MAX_CELLS),
    `The most cells to divide the range into. ${MAX_CELLS} is the default and the maximum.`,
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
    .describe('The cells, in address order. All have one size, except that the last may be smaller.'),
});

export type CellJson = Json<typeof cell>;

import { z } from 'zod';
import { isGroup } from '../../address/groups.js';
import { formatAddress, parseAddress } from '../../address/text.js';
import { duration, multicastRange, wholeNumber } from '../../config/values.js';
import { oneOrMore, scalar } from '../../config/yaml/shapes.js';
import { DETAIL_LIMITS, type Labels } from '../../leases/details.js';
import { ACTIONS } from '../../leases/history.js';
import { DAY } from '../../time/duration.js';
import { address, count, flag, type Json, named, text, time } from './common.js';

const MOST_ENTRIES = 10_000;

const labels = z.record(text, text);

export const stream = named('Stream', 'One use of a group.', {
  name: text.nullable(),
  address,
  port: count.optional(),
  source: text.optional().describe("The sender's address."),
  labels: labels.describe("The stream's own labels, together with those of its lease."),
});

export const lease = named('Lease', 'Single addresses, given to one holder for a time.', {
  id: text,
  name: text.nullable(),
  addresses: z.array(address),
  start: time,
  expires: time,
  state: z.enum(['active', 'future', 'suspended', 'lost']),
  keep: flag.describe('Whether the daemon renews the lease until it is released.'),
  client: text.optional().describe('The MADCAP client that holds the lease.'),
  labels,
  streams: z.array(stream).describe("The lease's streams. Each address has at least one."),
});

export const changedLease = lease.extend({
  warnings: z
    .array(text)
    .optional()
    .describe("Problems with the lease's groups or names that were no reason to refuse the request."),
});

export const historyEntry = named('HistoryEntry', 'One change of a lease.', {
  time,
  action: z.enum(ACTIONS),
  id: text,
  name: text.nullable(),
  formerName: text.optional().describe("The lease's previous name, if `action` is `renamed`."),
  addresses: z.array(address),
  by: text.describe(
    'Who made the change, such as `token noc`, `user root` or `MADCAP client 192.0.2.7`; `mascd` for a lease that ran out.',
  ),
  labels,
  streams: z
    .array(stream)
    .describe("The lease's streams after the change, or as they were when the lease ended."),
});

export const leasesStatus = z.strictObject({
  count,
  addresses: count.describe('How many addresses are leased or offered.'),
  capacity: count.describe('How many addresses this node leases from.'),
  store: z.enum(['sqlite', 'postgresql']),
  storeError: text.optional().describe('Why the store is failing.'),
});

const id = text.describe("The lease's name or id. The name is tried first.");
const term = duration(3650 * DAY)
  .optional()
  .describe('How long the lease should last: seconds, or a duration such as `"10m"` or `"30d"`.');

const fits = (value: unknown, least: number, most: number): boolean =>
  typeof value === 'string' && value.length >= least && Buffer.byteLength(value) <= most;
const name = text.refine(
  (value) => fits(value, 1, DETAIL_LIMITS.name),
  `expected text of 1 to ${DETAIL_LIMITS.name} bytes`,
);

/** Labels are checked by hand, because `z.record()` would silently drop a label whose key is `__proto__`. */
const newLabels = z
  .unknown()
  .refine(
    (value) =>
      value instanceof Object &&
      !Array.isArray(value) &&
      Object.entries(value).every(
        ([key, label]) => fits(key, 1, DETAIL_LIMITS.key) && fits(label, 0, DETAIL_LIMITS.value),
      ),
    `expected keys of 1 to ${DETAIL_LIMITS.key} bytes, each with text of up to ${DETAIL_LIMITS.value} bytes`,
  )
  .meta({ type: 'object', additionalProperties: { type: 'string' } }) as z.ZodType<Labels, Labels>;

const port = scalar(
  'a port from 1 to 65535, or "none"',
  (given) => {
    if (given === 'none') return null;
    return /^\d+$/.test(given) && Number(given) >= 1 && Number(given) <= 0xffff ? Number(given) : undefined;
  },
  {
    anyOf: [
      { type: 'integer', minimum: 1, maximum: 0xffff },
      { type: 'string', enum: ['none'] },
    ],
  },
);

const source = scalar('the unicast address of the sender, or "none"', (given) => {
  if (given === 'none') return null;
  const sender = parseAddress(given);
  return isGroup(sender) || Number(sender) === 0 ? undefined : formatAddress(sender);
});

const description = {
  labels: newLabels.optional().describe('Labels to set. Other labels are left as they are.'),
  port: oneOrMore(port)
    .optional()
    .describe('One port for all addresses, or a list with one for each. `"none"` removes the port.'),
  source: oneOrMore(source)
    .optional()
    .describe(
      'The address of the sender: one for all addresses, or a list with one for each. `"none"` removes the source.',
    ),
};

export const leaseRequest = z.strictObject({
  name: name
    .optional()
    .describe(
      `A name for the lease, of up to ${DETAIL_LIMITS.name} bytes. Asking again under the same name renews that lease.`,
    ),
  onlyNew: flag
    .optional()
    .describe('If a lease has the name already, refuse with 409 and leave it as it is.'),
  count: wholeNumber('a number of addresses, 1 or more', 1, 2 ** 32)
    .optional()
    .describe('How many addresses to lease.'),
  time: term,
  keep: flag
    .optional()
    .describe('Have the daemon renew the lease until it is released. This needs a `name`.'),
  addresses: z
    .array(multicastRange)
    .min(1)
    .optional()
    .describe('Lease exactly these addresses. Each item is an address, a prefix or `first-last`.'),
  within: multicastRange.optional().describe('The prefix or `first-last` range to choose from.'),
  legs: z
    .array(multicastRange)
    .min(2, 'expected two ranges or more, one for each leg')
    .max(16)
    .optional()
    .describe('In place of `within`: `count` addresses from each of these ranges in turn, all or none.'),
  scope: text.optional().describe('The scope to choose from, by its name or first address.'),
  ...description,
});

export const editRequest = z.strictObject({
  id,
  name: name.optional().describe('The new name.'),
  ...description,
  unlabel: z.array(text).max(DETAIL_LIMITS.labels).optional().describe('The keys of labels to take away.'),
  stream: z
    .union([text, z.int().nonnegative()])
    .optional()
    .describe(
      'Change only the streams with this name, group or `group:port`, or the one at this index in `streams`.',
    ),
  remove: flag
    .optional()
    .describe('Remove the streams that `stream` selects. Their groups stay in the lease.'),
});

export const historyRequest = z.strictObject({
  q: text
    .min(1)
    .describe(
      'A group, a URL that names one, a name, or the id of a lease. Any other text is a [search](../guides/search.md#search).',
    ),
  limit: wholeNumber(`a number of entries from 1 to ${MOST_ENTRIES}`, 1, MOST_ENTRIES)
    .default(1000)
    .describe('The most entries to return. The newest ones are returned.'),
});

export const renewRequest = z.strictObject({ id, time: term });
export const leaseReleaseRequest = z.strictObject({ id });

export type LeaseJson = Json<typeof lease>;
export type ChangedLeaseJson = Json<typeof changedLease>;
export type HistoryEntryJson = Json<typeof historyEntry>;
export type StreamJson = Json<typeof stream>;
export type LeasesStatusJson = Json<typeof leasesStatus>;

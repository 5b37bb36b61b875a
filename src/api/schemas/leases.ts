import { z } from 'zod';
import { duration, multicastRange, wholeNumber } from '../../config/values.js';
import { DAY } from '../../time/duration.js';
import { address, count, flag, type Json, named, text, time } from './common.js';

const MAX_NAME_BYTES = 255;

const labels = z.record(text, text);

export const stream = named('Stream', 'One use of a group.', {
  name: text.nullable(),
  address,
  port: count.optional(),
  source: text.optional().describe("The sender's address."),
  labels: labels.describe("Its own and its lease's."),
});

export const lease = named('Lease', 'Single addresses, given to one holder for a time.', {
  id: text,
  name: text.nullable(),
  addresses: z.array(address),
  start: time,
  expires: time,
  state: z.enum(['active', 'future', 'suspended', 'lost']),
  keep: flag.describe('Whether the daemon renews it until it is released.'),
  client: text.optional().describe('The MADCAP client that has it.'),
  labels,
  streams: z.array(stream).describe('At least one for each address.'),
});

export const leasesStatus = z.strictObject({
  count,
  addresses: count.describe('Leased or offered.'),
  capacity: count.describe('The addresses that this node leases from.'),
  store: z.enum(['sqlite', 'postgresql']),
  storeError: text.optional().describe('Why the store is failing.'),
});

const id = text.describe("The lease's name or id. The name is tried first.");
const term = duration(3650 * DAY)
  .optional()
  .describe('How long it should last: seconds, or a duration such as `"10m"` or `"30d"`.');

export const leaseRequest = z.strictObject({
  name: text
    .refine(
      (name) => name !== '' && Buffer.byteLength(name) <= MAX_NAME_BYTES && !/\p{Cs}/u.test(name),
      `expected text of 1 to ${MAX_NAME_BYTES} bytes`,
    )
    .optional()
    .describe(`Up to ${MAX_NAME_BYTES} bytes. Asking again under the same name renews that lease.`),
  count: wholeNumber('a number of addresses, 1 or more', 1, 2 ** 32)
    .optional()
    .describe('How many addresses.'),
  time: term,
  keep: flag.optional().describe('Have the daemon renew it until it is released. It needs a `name`.'),
  addresses: z
    .array(multicastRange)
    .min(1)
    .optional()
    .describe('Exactly these. Each is an address, a prefix or `first-last`.'),
  within: multicastRange.optional().describe('The prefix or `first-last` range to choose from.'),
  scope: text.optional().describe('The scope to choose from, by its name or first address.'),
});

export const renewRequest = z.strictObject({ id, time: term });
export const leaseReleaseRequest = z.strictObject({ id });

export type LeaseJson = Json<typeof lease>;
export type LeasesStatusJson = Json<typeof leasesStatus>;

// These schemas describe the space that this domain wants, claims and holds, and the commands that change it.
import { z } from 'zod';
import { multicastPrefix } from '../../config/values.js';
import { choice, scalar } from '../../config/yaml/shapes.js';
import { WIN_BY } from '../../masc/settings.js';
import { count, domain, flag, type Json, named, prefix, seconds, text, time } from './common.js';
import { lapsed } from './lapses.js';

export const MOST_LAPSED = 1000;
const PURPOSES = ['local', 'children'] as const;
const set = z
  .enum(['managed', 'local'])
  .describe("Whether it is for the domain's managed space or its local space.");

export const winBy = z.enum(WIN_BY);

export const demand = z
  .union([
    z.strictObject({
      addresses: count.describe('Demand by size: how many addresses.'),
      within: prefix.describe('Demand by size: the range to find them in.'),
      for: z.enum(PURPOSES),
    }),
    z.strictObject({ prefix: prefix.describe('Demand for exactly this prefix.'), for: z.enum(PURPOSES) }),
  ])
  .meta({
    id: 'Demand',
    description: 'As in the config file: either `addresses` and `within`, or `prefix`.',
  });

export const unmet = named('Unmet', 'Demand that neither held space nor a pending claim meets.', {
  set,
  within: prefix,
  addresses: count,
  cause: z.enum(['delay', 'managed-first', 'hinted', 'no-parent', 'no-space', 'denied', 'storage', 'clock']),
  text: text.describe('The cause, in words.'),
  claimIn: seconds.optional().describe('With cause `delay`: the time until the claim goes out.'),
});

export const holding = named('Holding', 'A prefix that the domain has won.', {
  prefix,
  since: time.describe('When it was claimed or last renewed.'),
  expires: time,
  deprecated: flag,
  parent: domain.describe('The domain that it is claimed from; 0 for a pool.'),
});

const local = named('Local', "A prefix for the domain's own use.", {
  ...holding.shape,
  within: prefix.optional().describe('The managed prefix that it lies in.'),
});

const pending = named('Pending', 'A claim of the domain that is not won yet.', {
  ...holding.shape,
  kind: z.enum(['new', 'expansion', 'renewal']),
  set,
  winBy: winBy.describe('How this claim can be won. A renewal always waits, even once it is confirmed.'),
  wonIn: seconds.describe(
    'What is left of the waiting period. After it the claim is won, unless another claim collides or `winBy` is `confirmation`.',
  ),
  awaiting: z.array(text).optional().describe('Who has not confirmed the claim, and why, in words.'),
  blocked: text.optional().describe('What else the claim waits for, such as a parent that is unreachable.'),
});

export const prefixes = z.strictObject({
  managed: z.array(holding).describe('All that the domain has won from its parent or pool.'),
  local: z.array(local).describe("The part of the managed space that is for the domain's own use."),
  suspended: z
    .array(local)
    .describe(
      'Local space that is left out of `local`, because it is in a clash or may have run out by a clock that is in doubt.',
    ),
  pending: z.array(pending),
  unmet: z.array(unmet),
  awaited: z
    .array(prefix)
    .describe(
      'Space that the domain does not hold for now, and claims again if it is in use. Leases there are suspended.',
    ),
  lapsed: z
    .array(lapsed)
    .describe(
      `The lapsed prefixes of all domains, this domain's first. At most ${MOST_LAPSED} are listed; the status counts all.`,
    ),
});

export const demandRequest = z.strictObject({
  size: scalar(
    'a number of addresses such as 256, or a length such as /24',
    (text) => (/^\/?[1-9]\d*$/.test(text) ? text : undefined),
    {
      anyOf: [
        { type: 'integer', minimum: 1 },
        { type: 'string', pattern: '^/?[1-9][0-9]*$' },
      ],
    },
  )
    .optional()
    .describe('A number of addresses such as `256`, or a length such as `"/24"`. Give this or `prefix`.'),
  prefix: multicastPrefix.optional().describe('Exactly this multicast prefix.'),
  within: multicastPrefix
    .optional()
    .describe('With `size`: the prefix to look in. The default is all of IPv4.'),
  for: choice(PURPOSES).default('local').describe('`local` (the default) or `children`.'),
});

export const claimed = z.strictObject({
  demand,
  added: flag.describe('False if there was already demand for exactly that prefix.'),
  winBy: winBy.describe('How claims are won, as in the config.'),
  waitingPeriod: seconds,
  suspended: z
    .array(local)
    .describe("All suspended space in the demand's range, whichever demand it was claimed for."),
  pending: z.array(pending).describe("All pending claims in the demand's range, except renewals."),
  unmet: z.array(unmet).describe("All unmet demand in the demand's range."),
});

export const unclaimed = z.strictObject({ demand: z.array(demand).describe('The demand that is left.') });

export const releaseRequest = z.strictObject({
  prefix: multicastPrefix.describe('The multicast prefix to give up.'),
  force: flag.default(false).describe('Release the prefix even if children or leases use it.'),
});

export const released = z.strictObject({ released: z.array(prefix), ...unclaimed.shape });

export type DemandJson = Json<typeof demand>;
export type UnmetJson = Json<typeof unmet>;
export type HoldingJson = Json<typeof holding>;
export type LocalJson = Json<typeof local>;
export type PendingJson = Json<typeof pending>;
export type PrefixesJson = Json<typeof prefixes>;
export type ClaimedJson = Json<typeof claimed>;
export type ReleasedJson = Json<typeof released>;

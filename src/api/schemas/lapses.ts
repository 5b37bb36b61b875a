// These schemas describe lapsed prefixes, which are kept for a holder that has vanished, and the operator's
// commands `forget` and `trust`.
import { z } from 'zod';
import { identifier } from '../../config/values.js';
import { ROLE_NAMES } from '../../masc/wire/claim.js';
import { domain, flag, type Json, named, prefix, time } from './common.js';

export const lapsed = named('Lapsed', 'A prefix that ran out before its holder had given it up.', {
  prefix,
  domain: domain.describe('The domain that held the prefix, and for which it is kept.'),
  role: z.enum(ROLE_NAMES).describe("The holder's role, as seen from this node; `internal` is this domain."),
  parent: domain.describe('The domain that the prefix was claimed from; 0 for a pool.'),
  since: time.describe('When the prefix ran out.'),
});

export const forgetRequest = z.strictObject({
  domain: identifier.describe('The domain that is gone, written as in the config.'),
  dryRun: flag.optional().describe('Gives the same answer, and changes nothing.'),
});

export const forgotten = z.strictObject({
  domain,
  forgotten: flag.describe('False after a `dryRun`.'),
  held: z.array(prefix).describe('The prefixes that the domain still held or claimed.'),
  lapsed: z.array(prefix).describe('The prefixes that the domain had let lapse.'),
  unheard: flag.describe(
    'Whether this node was waiting to hear from that domain before confirming new space.',
  ),
});

export const trusted = z.strictObject({
  changed: flag.describe('False if the clock, or the leases, were trusted already.'),
});

export type LapsedJson = Json<typeof lapsed>;
export type ForgottenJson = Json<typeof forgotten>;

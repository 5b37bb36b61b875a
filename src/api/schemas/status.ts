// These schemas describe the daemon's overall status and the result of a reload.
import { z } from 'zod';
import { count, domain, flag, type Json, named, node, prefix, text, time } from './common.js';
import { leasesStatus } from './leases.js';
import { peerCount } from './peers.js';
import { demand, unmet, winBy } from './space.js';

const space = named('Space', 'An amount of space.', { prefixes: count, addresses: count });

const problem = named('Problem', 'A lasting fault that an operator must fix.', {
  kind: text.describe('As in the metric `mascd_problems`. A later release may add kinds.'),
  severity: z
    .enum(['warning', 'critical'])
    .describe("The severity, which is the same as that of the problem's alert."),
  text: text.describe('What is wrong, and what to do.'),
});

export const status = z.strictObject({
  problems: z.array(problem).describe('Empty when all is well.'),
  version: text,
  pid: count,
  config: text.describe("The config file's path."),
  started: time,
  domain,
  node,
  leaf: flag.describe('True for a domain without children.'),
  listen: z.array(text),
  pools: z.array(prefix),
  winBy: winBy.describe('How claims are won, as in the config.'),
  peers: peerCount,
  managed: space,
  local: space,
  suspended: space,
  awaited: space.describe('What the domain does not hold for now, and is to claim again.'),
  lapsed: space.describe('What is kept for any domain whose prefix ran out, this one included.'),
  pending: count.describe("The domain's claims that are not won yet."),
  claims: count.describe('The claims in the cache.'),
  clashes: count,
  leases: leasesStatus,
  sightings: count,
  conflicts: count.describe(
    'The number of conflicts of all kinds. It may lag a little behind `GET /v1/conflicts`.',
  ),
  demand: z.array(demand),
  unmet: z.array(unmet),
});

export const reloaded = z.strictObject({
  changes: z.array(text).describe('What changed, in words.'),
  restarted: z.array(text).describe('The addresses of the peers whose sessions were started anew.'),
  notes: z
    .array(text)
    .optional()
    .describe('Risky settings, and certificates that are not valid or expire soon. Absent if none.'),
});

export type SpaceJson = Json<typeof space>;
export type StatusJson = Json<typeof status>;
export type ReloadedJson = Json<typeof reloaded>;

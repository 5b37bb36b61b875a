import { z } from 'zod';
import { flag, type Json, named, prefix, text, time } from './common.js';

const target = named('Target', 'A place where routes are installed.', {
  kind: z.enum(['frr', 'hook']),
  name: text.describe("FRR's socket folder, or the hook's program."),
  configured: flag.describe('False for an FRR that has left the config and still has routes to withdraw.'),
  health: z.enum(['pending', 'ok', 'failing']).describe('`pending` until the first run has ended.'),
  since: time,
  lastError: z
    .strictObject({ time, text })
    .optional()
    .describe('The most recent error. It is still given after the target has recovered.'),
  checked: time.optional().describe("When FRR's config was last read."),
  installed: z.array(prefix).describe('The routes that mascd has installed in the target, as last seen.'),
  foreign: z
    .array(prefix)
    .describe('Wanted routes for which FRR has a `network` line that mascd did not add.'),
  stray: z
    .array(prefix)
    .describe(
      'Routes that mascd once added and whose space is no longer held, but for which FRR has a `network` line again.',
    ),
});

export const routes = z.strictObject({
  routes: z.array(prefix).describe('What belongs in the G-RIB, in address order.'),
  targets: z.array(target),
});

export type TargetJson = Json<typeof target>;
export type RoutesJson = Json<typeof routes>;

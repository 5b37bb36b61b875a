// These schemas describe multicast scopes, and the scope zones that this node learns of or bounds with MZAP.
import { z } from 'zod';
import { PROBLEM_KINDS } from '../../mzap/problems.js';
import { address, count, flag, type Json, named, text, time } from './common.js';

const names = z.record(text, text).describe('Its names by language, the default first.');

export const scope = named('Scope', 'A range of addresses with a boundary.', {
  first: address,
  last: address,
  names,
  ttl: count,
  inside: z.array(address).describe('The first addresses of the scopes that it nests in.'),
  source: z.enum(['config', 'default', 'mzap', 'address']),
  zone: z
    .strictObject({
      id: text.optional(),
      big: flag,
      origin: text
        .optional()
        .describe('The router that announced the zone. Absent if this node bounds the zone.'),
      interface: text.optional(),
      expires: time.optional(),
      leased: flag.describe('Whether addresses are leased from the scope without MASC.'),
    })
    .optional()
    .describe('What MZAP knows of the scope.'),
});

const zoneInterface = named('ZoneInterface', 'An interface on which MZAP runs.', {
  name: text,
  localBoundary: flag,
  addresses: z
    .array(text)
    .describe(
      "The interface's address in each family that MZAP listens in. A link-local address includes its zone index.",
    ),
  error: text
    .optional()
    .describe('Why MZAP does not listen on the interface, or has not joined every group there.'),
});

const zone = named('Zone', 'A scope zone that this node has learnt or bounds.', {
  first: address,
  last: address,
  names,
  big: flag,
  id: text.optional().describe('The Zone ID. Absent while this router has no address in the zone.'),
  interfaces: z
    .array(text)
    .describe(
      'The interfaces on which the zone was announced. For a zone bounded here, all interfaces inside it.',
    ),
  routers: z.array(text).optional().describe('For a zone bounded here: its other boundary routers.'),
  origin: text.optional().describe('For a learnt zone: who announced it.'),
  expires: time.optional().describe('For a learnt zone: when it is forgotten unless it is announced again.'),
});

const zoneProblem = named('ZoneProblem', 'A misconfiguration that MZAP has noticed.', {
  kind: z.enum(PROBLEM_KINDS),
  scope: text.describe("The scope's range."),
  router: text,
  text,
  since: time,
});

export const zones = z.strictObject({
  interfaces: z.array(zoneInterface),
  zones: z.array(zone),
  problems: z.array(zoneProblem),
});

export type ScopeJson = Json<typeof scope>;
export type ZoneInterfaceJson = Json<typeof zoneInterface>;
export type ZoneJson = Json<typeof zone>;
export type ZoneProblemJson = Json<typeof zoneProblem>;
export type ZonesJson = Json<typeof zones>;

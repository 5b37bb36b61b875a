// Scopes, and the zones that MZAP learns or bounds.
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
      origin: text.optional().describe('Absent if this node bounds it.'),
      interface: text.optional(),
      expires: time.optional(),
      leased: flag.describe('Whether addresses are leased from it without MASC.'),
    })
    .optional()
    .describe('What MZAP knows of it.'),
});

const zoneInterface = named('ZoneInterface', 'An interface on which MZAP runs.', {
  name: text,
  localBoundary: flag,
  addresses: z
    .array(text)
    .describe('One for each family that it listens in. A link-local one has its zone index.'),
  error: text.optional().describe('Why it does not listen, or not in every group.'),
});

const zone = named('Zone', 'A scope zone that this node has learnt or bounds.', {
  first: address,
  last: address,
  names,
  big: flag,
  id: text.optional().describe('Absent while this router has no address in the zone.'),
  interfaces: z
    .array(text)
    .describe('Where it was heard. For a zone bounded here, all interfaces inside it.'),
  routers: z.array(text).optional().describe('For a zone bounded here: its other boundary routers.'),
  origin: text.optional().describe('For a learnt zone: who announced it.'),
  expires: time.optional().describe('For a learnt zone.'),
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

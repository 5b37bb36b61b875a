// These schemas describe sightings (groups that are seen in use) and the conflicts that they reveal.
import { z } from 'zod';
import { duration, multicastRange, wholeNumber } from '../../config/values.js';
import { choice } from '../../config/yaml/shapes.js';
import { CONFLICT_KINDS, VIAS } from '../../sightings/sighting.js';
import { DAY } from '../../time/duration.js';
import { address, count, domain, flag, type Json, named, text, time } from './common.js';
import { field, searchText } from './search.js';

export const sighting = named('Sighting', 'A group that somebody says is in use. Nothing proves it.', {
  address,
  port: count.optional(),
  source: text.optional().describe("The sender's address."),
  name: text.optional(),
  where: text.optional().describe("An interface, a switch's port or a device."),
  via: z.enum(VIAS).describe('The most informative of the sources in `vias`.'),
  vias: z.array(z.enum(VIAS)).describe('Every source that reports the group.'),
  idle: flag.describe('Whether the sender is set to the group, but switched off.'),
  firstSeen: time,
  lastSeen: time,
});

export const conflict = named(
  'Conflict',
  'A use of a group that conflicts with the leases, or with another use.',
  {
    kind: z.enum(CONFLICT_KINDS).describe('A later release may add kinds.'),
    address,
    text: text.describe('Who uses the group and where, and what to do about it.'),
    port: count.optional().describe('With `duplicate`: the port that the senders share.'),
    domain: domain.optional().describe('With `foreign`: the domain that holds the group.'),
    others: z.array(address).optional().describe('With `ethernet`: the other groups, up to 8.'),
    sightings: z.array(sighting).describe('The sightings that cause the conflict, up to 8.'),
  },
);

export const sightingsRequest = z.strictObject({
  q: field(
    searchText,
    'A [search](../guides/search.md#search): any part of the text that is shown, or a prefix, port or URL.',
  ),
  within: field(multicastRange, 'Only groups in this prefix or `first-last` range.'),
  limit: field(
    wholeNumber('a number, 1 or more', 1, 2 ** 32),
    'The most items to return. The header `Mascd-Total` tells how many match.',
  ),
});

export const conflictsRequest = sightingsRequest.extend({
  kind: field(choice(CONFLICT_KINDS), 'Only conflicts of this kind.'),
});

export const reportRequest = z.strictObject({
  sightings: z
    .array(
      z.strictObject({
        address: text.describe('The group.'),
        port: z.int().min(0).max(65_535).nullish().describe('The UDP port. 0 stands for none.'),
        source: text.nullish().describe("The sender's address. `*` and `0.0.0.0` stand for none."),
        name: text.nullish(),
        where: text.nullish().describe("Where the group was seen, such as a switch's port."),
        remote: flag.nullish().describe('Whether the stream comes in from another domain.'),
      }),
    )
    .describe(
      'The groups in use. They are added to those sent before, so a large table can be sent in parts.',
    ),
  where: text.optional().describe('The default for sightings that have no `where` of their own.'),
  lifetime: duration(7 * DAY)
    .optional()
    .describe(
      'How long the sightings last unless they are sent again: seconds, or a duration. `"15m"` if absent.',
    ),
});

export const reported = z.strictObject({
  accepted: count,
  leftOut: count.describe('How many sightings the table had no room for.'),
  skipped: count.describe(
    'How many sightings were skipped, because they name no group beyond the local link or their source is not an address.',
  ),
  reasons: z.array(text).describe('The reasons for the first 20 skipped sightings, and for those left out.'),
});

export const adoptRequest = z.strictObject({
  groups: z
    .array(multicastRange)
    .max(1000)
    .optional()
    .describe("Groups, prefixes or `first-last` ranges. If absent, every live group in this node's space."),
  dryRun: flag.optional().describe('Gives the same answer, and changes nothing.'),
});

export const adopted = z.strictObject({
  adopted: z
    .array(z.strictObject({ address, name: text.describe("Its lease's name.") }))
    .describe('The groups that were leased, or with `dryRun` would be.'),
  leases: count.describe(
    'How many leases hold the adopted groups: new leases, and existing ones that another leg of an NMOS sender joins.',
  ),
  leased: count.describe('Seen groups that have a lease already, which is left as it is.'),
  outside: count.describe("Without `groups`: seen groups that are not this node's to lease."),
  refused: z.array(z.strictObject({ address, reason: text })),
  warnings: z.array(text),
});

export type SightingJson = Json<typeof sighting>;
export type ConflictJson = Json<typeof conflict>;
export type AdoptedJson = Json<typeof adopted>;

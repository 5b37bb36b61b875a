// These schemas describe the event stream and the map of the address space.
import { z } from 'zod';
import { multicastPrefix } from '../../config/values.js';
import { count, domain, type Json, named, prefix, text, time } from './common.js';
import { lapsed } from './lapses.js';

export const eventsRequest = z.strictObject({
  all: z.enum(['true', 'false']).optional().describe('`true` adds the events of level `debug`.'),
});

const eventHead = z.strictObject({
  time: time.describe('When the event happened, to the millisecond.'),
  level: z.enum(['debug', 'info', 'warn', 'error']),
  event: text.describe("The event's name. The further keys are those of its log line."),
  text,
});
export const event = eventHead.loose();

export const mapRequest = z.strictObject({
  range: multicastPrefix.optional().describe('Draw only this multicast prefix.'),
});

const mapHolding = named('MapHolding', 'A prefix on the map.', {
  prefix,
  domain,
  state: z.enum(['held', 'pending', 'deprecated', 'clashed']),
  expires: time,
  start: count.describe('Where it starts in the space, from 0 to 1.'),
  share: count.describe('How much of the space it takes, from 0 to 1.'),
});

const mapLapse = named('MapLapse', 'A lapsed prefix on the map.', {
  ...mapHolding.pick({ prefix: true, domain: true, start: true, share: true }).shape,
  since: lapsed.shape.since,
});

const rest = z.strictObject({
  holdings: count,
  slices: z
    .array(count)
    .describe('For each of 256 equal slices of the space, the share that these prefixes take, from 0 to 1.'),
});

const mapLapsed = named('MapLapsed', 'The lapsed part of a space.', {
  addresses: count.describe('How many addresses have lapsed and are not counted in `taken`.'),
  prefixes: z.array(mapLapse),
  rest: rest.optional().describe('The lapsed prefixes that are not listed.'),
});

const mapSpace = named('MapSpace', 'Space that domains claim from.', {
  kind: z.enum(['pool', 'parent', 'managed']),
  domain: domain.optional().describe('The domain that manages the space. Absent for a pool.'),
  prefix: prefix.describe('The part of the space that is in the range asked for.'),
  addresses: count,
  taken: count.describe('Addresses that are held or claimed.'),
  holdings: z.array(mapHolding),
  rest: rest.optional().describe('The holdings that are not listed.'),
  lapsed: mapLapsed.optional().describe('Absent if nothing has lapsed.'),
});

const mapRange = named('MapRange', 'One of `leases.ranges`.', {
  range: text.describe(
    'The part of the lease range that is in the range asked for, as a prefix or `first-last`.',
  ),
  addresses: count,
  leased: count.optional().describe('Absent while the lease store cannot be read.'),
  slices: z
    .array(count)
    .describe('For each of up to 256 equal slices of the range, the share that is leased, from 0 to 1.'),
});

export const map = z.strictObject({
  domain,
  spaces: z.array(mapSpace),
  ranges: z.array(mapRange),
  lapsedOutside: z
    .array(lapsed)
    .describe(
      'Up to 32 lapsed prefixes in none of the spaces, as when the space around them has run out too.',
    ),
  omitted: count.describe('How many more spaces and ranges there are.'),
});

export type MapHoldingJson = Json<typeof mapHolding>;
export type MapSpaceJson = Json<typeof mapSpace>;
export type MapRangeJson = Json<typeof mapRange>;
export type MapJson = Json<typeof map>;
export type MapState = MapHoldingJson['state'];
export type EventJson = Json<typeof eventHead>;

// What all domains say that they hold: the claim cache, clashes, and who holds an address.
import { z } from 'zod';
import { multicastPrefix } from '../../config/values.js';
import { choice } from '../../config/yaml/shapes.js';
import { CLAIM_TYPE_NAMES, ROLE_NAMES } from '../../masc/wire/claim.js';
import {
  address,
  count,
  domain,
  flag,
  type Json,
  named,
  node,
  prefix,
  seconds,
  text,
  time,
} from './common.js';
import { lapsed } from './lapses.js';
import { lease, stream } from './leases.js';
import { peerCount } from './peers.js';
import { searchText } from './search.js';
import { sighting } from './sighting.js';
import { holding } from './space.js';

const CHOICES = ['keep', 'yield'] as const;

export const claim = named('Claim', 'One claim, as an UPDATE carries it.', {
  type: z.enum(CLAIM_TYPE_NAMES),
  prefix,
  role: z.enum(ROLE_NAMES).describe("What the claim's origin is to this node."),
  domain,
  node,
  timestamp: time,
  expires: time,
  holdtime: seconds,
  deprecated: flag,
});

export const clash = named('Clash', 'Space that this domain and another both hold.', {
  prefix,
  domain: domain.describe('The other domain.'),
  winner: z.enum(['local', 'remote']).describe('Whose claim is the better.'),
  kept: flag.describe('Whether the operator chose to go on using it.'),
  ours: claim,
  theirs: claim,
});

export const resolveRequest = z.strictObject({
  prefix: multicastPrefix.describe('Every clash that overlaps this prefix is settled.'),
  choice: choice(CHOICES).describe('`keep` or `yield`.'),
});

export const resolved = z.strictObject({ choice: z.enum(CHOICES), clashes: z.array(clash) });

const holder = named('Holder', 'A domain that holds or claims an address.', {
  ...holding.shape,
  parent: holding.shape.parent.optional().describe("0 for a pool. Unknown for a parent's own prefix."),
  domain,
  node,
  role: z.enum(ROLE_NAMES).describe('What the holder is to this node; `internal` is this domain.'),
});

export const lookupRequest = z.strictObject({
  address: searchText.describe(
    "A multicast address such as `239.192.4.7`, a stream's URL, or the name or ID of a lease or stream.",
  ),
});

export const lookup = z.strictObject({
  address: address.describe("For a name, its first stream's group."),
  port: count.optional().describe('The port in the URL.'),
  source: text.optional().describe('The source in the URL.'),
  name: text.optional().describe('The name that was found, as it is spelt here.'),
  streams: z
    .array(stream)
    .describe('Those on the address, with the port and source of the URL, or under the name.'),
  lease: lease.nullable(),
  otherLeases: z.array(lease).describe('The further leases that have streams of that name, up to 99.'),
  more: flag.optional().describe('Whether still more leases have streams of that name.'),
  sightings: z.array(sighting).describe('What is seen on the address, up to 100.'),
  leasable: flag.describe('Whether it is in the space that this node leases from.'),
  untrusted: flag
    .optional()
    .describe('True if a lease of it may be missing from this node, until `trust leases`.'),
  holder: holder.nullable().describe('The narrowest of `holders`. In a clash it is only one of `clashing`.'),
  holders: z.array(holder).describe('From the widest to `holder`.'),
  pending: z.array(holder).describe('Those whose claims for it are still waiting.'),
  lapsed: z
    .array(lapsed)
    .describe('The lapsed prefixes around it, from the widest. It is not free if there are any.'),
  clashing: z.array(domain).describe('The domains that hold it against each other.'),
  pool: prefix.optional().describe("This node's pool that the address lies in."),
  peers: peerCount,
});

export type ClaimJson = Json<typeof claim>;
export type ClashJson = Json<typeof clash>;
export type ResolvedJson = Json<typeof resolved>;
export type HolderJson = Json<typeof holder>;
export type LookupJson = Json<typeof lookup>;

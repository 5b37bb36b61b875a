// These schemas describe what all domains claim to hold: the claim cache, clashes, and the lookup of an
// address.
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
  role: z.enum(ROLE_NAMES).describe("The role of the claim's origin, as seen from this node."),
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
  winner: z
    .enum(['local', 'remote'])
    .describe('Which domain has the better claim: this one (`local`) or the other (`remote`).'),
  kept: flag.describe('Whether the operator chose to go on using the space.'),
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
  parent: holding.shape.parent
    .optional()
    .describe(
      "The domain that the prefix was claimed from; 0 for a pool. Absent for a parent's own prefix, where it is not known.",
    ),
  domain,
  node,
  role: z.enum(ROLE_NAMES).describe("The holder's role, as seen from this node; `internal` is this domain."),
});

export const lookupRequest = z.strictObject({
  address: searchText.describe(
    "A multicast address such as `239.192.4.7`, a stream's URL, or the name or ID of a lease or stream.",
  ),
});

export const lookup = z.strictObject({
  address: address.describe(
    'The address that was looked up. For a name, it is the group of the first stream with that name.',
  ),
  port: count.optional().describe('The port in the URL.'),
  source: text.optional().describe('The source in the URL.'),
  name: text.optional().describe('The name that was found, as it is spelt here.'),
  streams: z
    .array(stream)
    .describe("The streams that match the address, the URL's port and source, or the name."),
  lease: lease.nullable(),
  otherLeases: z.array(lease).describe('The further leases that have streams of that name, up to 99.'),
  more: flag.optional().describe('Whether still more leases have streams of that name.'),
  sightings: z.array(sighting).describe('The sightings of the address, up to 100.'),
  leasable: flag.describe('Whether the address is in the space that this node leases from.'),
  untrusted: flag
    .optional()
    .describe('True if this node may have lost a lease of the address. `trust leases` ends that state.'),
  holder: holder.nullable().describe('The narrowest of `holders`. In a clash it is only one of `clashing`.'),
  holders: z
    .array(holder)
    .describe(
      'The domains that hold a prefix around the address, from the widest prefix to that of `holder`.',
    ),
  pending: z.array(holder).describe('The domains that claim the address and have not won it yet.'),
  lapsed: z
    .array(lapsed)
    .describe(
      'The lapsed prefixes around the address, widest first. The address is not free if there are any.',
    ),
  clashing: z.array(domain).describe('The domains that are in a clash over the address.'),
  pool: prefix.optional().describe("This node's pool that the address lies in."),
  peers: peerCount,
});

export type ClaimJson = Json<typeof claim>;
export type ClashJson = Json<typeof clash>;
export type ResolvedJson = Json<typeof resolved>;
export type HolderJson = Json<typeof holder>;
export type LookupJson = Json<typeof lookup>;

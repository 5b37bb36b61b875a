// What all domains say that they hold: the claim cache, clashes, and who holds an address.
import { z } from 'zod';
import { isMulticast, prefixAt } from '../../address/prefix.js';
import { parseAddress } from '../../address/text.js';
import { multicastPrefix } from '../../config/values.js';
import { choice, scalar } from '../../config/yaml/shapes.js';
import { CLAIM_TYPE_NAMES, ROLE_NAMES } from '../../masc/wire/claim.js';
import { address, domain, flag, type Json, named, node, prefix, seconds, time } from './common.js';
import { lease } from './leases.js';
import { peerCount } from './peers.js';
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
  address: scalar('a multicast address, inside 224.0.0.0/4 or ff00::/8', (text) => {
    // A node is in one zone of each scope, so a zone index (RFC 4007 §11) changes nothing.
    const address = parseAddress(text.replace(/^([^%]*:[^%]*)%\S+$/, '$1'));
    return isMulticast(prefixAt(address)) ? address : undefined;
  }).describe('A multicast address, such as `239.192.4.7`.'),
});

export const lookup = z.strictObject({
  address,
  lease: lease.nullable(),
  leasable: flag.describe('Whether it is in the space that this node leases from.'),
  holder: holder.nullable().describe('The narrowest of `holders`. In a clash it is only one of `clashing`.'),
  holders: z.array(holder).describe('From the widest to `holder`.'),
  pending: z.array(holder).describe('Those whose claims for it are still waiting.'),
  clashing: z.array(domain).describe('The domains that hold it against each other.'),
  pool: prefix.optional().describe("This node's pool that the address lies in."),
  peers: peerCount,
});

export type ClaimJson = Json<typeof claim>;
export type ClashJson = Json<typeof clash>;
export type ResolvedJson = Json<typeof resolved>;
export type HolderJson = Json<typeof holder>;
export type LookupJson = Json<typeof lookup>;

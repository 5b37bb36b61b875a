import { z } from 'zod';
import { choice } from '../../config/yaml/shapes.js';
import { PEER_ACTIONS, SESSION_STATES } from '../../masc/session/session.js';
import { ROLE_NAMES } from '../../masc/wire/claim.js';
import { address, count, domain, flag, type Json, named, node, seconds, text, time } from './common.js';

const which = text.describe("A peer's name or address, or its domain if that has only one peer.");

export const peerCount = named('PeerCount', 'How many peers there are, and how many are up.', {
  configured: count,
  established: count,
});

const messages = named('Messages', 'A count of messages by type.', {
  open: count,
  update: count,
  notification: count,
  keepalive: count,
});

const policy = named('Policy', "A peer's `policy`, as in the config.", {
  minSize: count.optional(),
  maxSize: count.optional(),
  minLifetime: seconds.optional(),
  maxLifetime: seconds.optional(),
  minHoldtime: seconds.optional(),
  softQuota: count.optional(),
  hardQuota: count.optional(),
  refuseThirdParty: flag.optional(),
  ignoreOrigins: z.array(domain).optional(),
});

const peerState = z.strictObject({
  address,
  port: count,
  name: text.optional(),
  role: z.enum(ROLE_NAMES).describe("The peer's role, as in the config."),
  domain,
  state: z.enum(SESSION_STATES),
  since: time.describe('When the peer entered that state.'),
  reason: text.describe('Why the peer entered that state.'),
  lastError: z.strictObject({ at: time, text }).optional(),
  retryIn: seconds.optional().describe('The time until the next attempt to connect.'),
  sessions: z.array(z.strictObject({ node, parent: domain, holdTime: seconds })),
  sent: messages,
  received: messages,
});

export const peer = named('Peer', 'A configured peer and its sessions.', {
  ...peerState.shape,
  passive: flag,
  tls: flag,
  disabled: flag,
  traced: flag,
  claims: count.describe('How many cached claims came from the peer.'),
  maxClaims: count,
  policy,
});

export const peersRequest = z.strictObject({ peer: which.optional() });

export const peerActionRequest = z.strictObject({
  peer: which,
  action: choice(PEER_ACTIONS).describe('`reset`, `disable`, `enable`, `trace` or `untrace`.'),
});

export type PeerCountJson = Json<typeof peerCount>;
export type PeerStateJson = Json<typeof peerState>;
export type PeerJson = Json<typeof peer>;

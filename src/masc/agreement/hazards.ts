// This module describes the problems that a node can see by itself, without any greeting or roll call from its peers.

import { formatDomain, formatPrefix } from '../../address/text.js';
import type { Context } from '../claims/context.js';
import { isRenumbered } from '../claims/refile.js';
import { unreachableAtTop } from '../holding/bootup.js';
import { heldIn } from '../holding/held-prefix.js';
import { hasInternalPeer, isConfiguredParent, type PeerSettings, peerName, TLD_ID } from '../settings.js';
import type { Problem } from '../views.js';

export function unheard(context: Context): Problem[] {
  const peers = unreachableAtTop(context).map(peerName);
  if (peers.length === 0) return [];
  const text = `This node has claimed new space while it could not reach ${peers.join(', ')}. If that space is in use there, it will be a clash. Restore the session.`;
  return [{ kind: 'unheard', text }];
}

/** Reports prefixes from a former parent. They will expire, since renewal needs a session with that parent (§12.5). */
export function undefended(context: Context): Problem[] {
  const { spaces, settings, clock } = context;
  const isAlone = !hasInternalPeer(settings);
  return spaces.upper.flatMap((space) => {
    if (space.parent === TLD_ID || isConfiguredParent(settings, space.parent)) return [];
    if (!isAlone && !isRenumbered(context, space)) return [];
    const [held] = heldIn([space], spaces, clock.wall());
    if (!held) return [];
    const text = `This domain holds ${formatPrefix(held)} from domain ${formatDomain(space.parent)}, which is no longer its parent, so it will expire. Move its leases to other addresses, or make that domain a peer again.`;
    return { kind: 'undefended', text };
  });
}

export function fromTheFuture({ setAside, clock }: Context): Problem[] {
  if (clock.doubt) return [];
  return [...new Set(setAside.fromTheFuture.map(({ claim }) => claim.domain))].slice(0, 10).map((domain) => ({
    kind: 'peer-clock',
    text: `Domain ${formatDomain(domain)} has sent claims with timestamps in the future, and their addresses count as taken. Check the time on its nodes.`,
  }));
}

export function flooded(peer: PeerSettings): Problem {
  const text = `Peer ${peerName(peer)} passes on more than twice max-claims (${peer.maxClaims}), and the rest are left out. Stop the domain that floods, or raise max-claims.`;
  return { kind: 'flood', text };
}

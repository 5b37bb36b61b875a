import type { NodeSettings, PeerSettings } from '../settings.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';

const { INTERNAL, CHILD, SIBLING, PARENT } = Role;
const ILLEGAL = undefined;

/**
 * This is Table 1 of §11.1. A row is the Origin Role on the wire, and a column is this node's role towards the sender.
 */
const TABLE_1: readonly (readonly (Role | undefined)[])[] = [
  /* INTERNAL */ [INTERNAL, PARENT, SIBLING, CHILD],
  /* CHILD    */ [CHILD, SIBLING, ILLEGAL, ILLEGAL],
  /* SIBLING  */ [SIBLING, ILLEGAL, SIBLING, CHILD],
  /* PARENT   */ [PARENT, ILLEGAL, PARENT, ILLEGAL],
];

/** Returns what the origin of a received claim is to this node (§11.1), or undefined for an Illegal Origin Role. */
export function updatedOriginRole(
  claim: Claim,
  peer: PeerSettings,
  settings: NodeSettings,
): Role | undefined {
  const isOwn = claim.domain === settings.domain;
  const isDenial = claim.type === ClaimType.CLAIM_DENIED;
  // A child sends this domain's own claims back to it, so that a node that lost its disk learns them again.
  if (peer.localRole === PARENT && claim.role === PARENT) {
    return isOwn || (isDenial && mayBeChild(claim, settings)) ? INTERNAL : ILLEGAL;
  }
  const role = TABLE_1[claim.role]?.[peer.localRole];
  if (role === SIBLING && isOwn && claim.role !== INTERNAL) return INTERNAL;
  // A CLAIM_DENIED keeps the origin of the claim that it denies (§11.4.3).
  if (role === INTERNAL && !isOwn && !isDenial) return ILLEGAL;
  return role === ILLEGAL || isLegal(claim.type, role) ? role : ILLEGAL;
}

/** Whether a claim of this type may have this Updated Origin Role (§11.2.1, §11.3.1, §11.4.1 and §11.6.2). */
function isLegal(type: ClaimType, role: Role): boolean {
  if (type === ClaimType.WITHDRAW) return true;
  const isParents = type === ClaimType.CLAIM_DENIED || type === ClaimType.PREFIX_MANAGED;
  return isParents ? role === INTERNAL || role === PARENT : role !== PARENT;
}

/**
 * Whether a claim's origin may be a child of this domain. If this node has an internal peer, any domain may be one,
 * because that peer's children are not in this node's config.
 */
function mayBeChild(claim: Claim, settings: NodeSettings): boolean {
  return settings.peers.some(
    (peer) => peer.localRole === INTERNAL || (peer.localRole === PARENT && peer.domain === claim.domain),
  );
}

import type { NodeSettings, PeerSettings } from '../settings.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';

const { INTERNAL, CHILD, SIBLING, PARENT } = Role;
const ILLEGAL = undefined;

/** Table 1 of §11.1. A row is the Origin Role on the wire, a column this node's role towards the sender. */
const TABLE_1: readonly (readonly (Role | undefined)[])[] = [
  /* INTERNAL */ [INTERNAL, PARENT, SIBLING, CHILD],
  /* CHILD    */ [CHILD, SIBLING, ILLEGAL, ILLEGAL],
  /* SIBLING  */ [SIBLING, ILLEGAL, SIBLING, CHILD],
  /* PARENT   */ [PARENT, ILLEGAL, PARENT, ILLEGAL],
];

/** What the origin of a received claim is to this node. Undefined is an Illegal Origin Role. */
export function updatedOriginRole(
  claim: Claim,
  peer: PeerSettings,
  settings: NodeSettings,
): Role | undefined {
  const isOwn = claim.domain === settings.domain;
  const isDenial = claim.type === ClaimType.CLAIM_DENIED;
  // A child hands back what this domain told it: so a node that lost its disk learns it again.
  if (peer.localRole === PARENT && claim.role === PARENT) {
    return isOwn || (isDenial && mayBeChild(claim, settings)) ? INTERNAL : ILLEGAL;
  }
  const role = TABLE_1[claim.role]?.[peer.localRole];
  if (role === SIBLING && isOwn && claim.role !== INTERNAL) return INTERNAL;
  // A CLAIM_DENIED keeps the origin of the claim that it denies (§11.4.3).
  if (role === INTERNAL && !isOwn && !isDenial) return ILLEGAL;
  return role === ILLEGAL || isLegal(claim.type, role) ? role : ILLEGAL;
}

/** §11.2.1, §11.3.1, §11.4.1 and §11.6.2. */
function isLegal(type: ClaimType, role: Role): boolean {
  if (type === ClaimType.WITHDRAW) return true;
  const isParents = type === ClaimType.CLAIM_DENIED || type === ClaimType.PREFIX_MANAGED;
  return isParents ? role === INTERNAL || role === PARENT : role !== PARENT;
}

/** The children of an internal peer are not in this node's config. */
function mayBeChild(claim: Claim, settings: NodeSettings): boolean {
  return settings.peers.some(
    (peer) => peer.localRole === INTERNAL || (peer.localRole === PARENT && peer.domain === claim.domain),
  );
}

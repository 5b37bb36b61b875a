import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';

/** The Rol field of OPEN (§7.2) and of a claim (§7.3). */
export const Role = { INTERNAL: 0, CHILD: 1, SIBLING: 2, PARENT: 3 } as const;
export type Role = (typeof Role)[keyof typeof Role];

export const ROLE_NAMES = ['internal', 'child', 'sibling', 'parent'] as const;
export type RoleName = (typeof ROLE_NAMES)[number];

/** Returns the role of a session's other end: a child's peer is its parent, and a sibling's peer is a sibling. */
export function oppositeRole(role: Role): Role {
  return role === Role.CHILD ? Role.PARENT : role === Role.PARENT ? Role.CHILD : role;
}

/** The attribute types of an UPDATE (§7.3). The first four are in order of precedence: the lower one wins (§5.1.1). */
export const ClaimType = {
  PREFIX_IN_USE: 0,
  CLAIM_DENIED: 1,
  CLAIM_TO_EXPAND: 2,
  NEW_CLAIM: 3,
  PREFIX_MANAGED: 4,
  WITHDRAW: 5,
} as const;
export type ClaimType = (typeof ClaimType)[keyof typeof ClaimType];

export const CLAIM_TYPE_NAMES = [
  'PREFIX_IN_USE',
  'CLAIM_DENIED',
  'CLAIM_TO_EXPAND',
  'NEW_CLAIM',
  'PREFIX_MANAGED',
  'WITHDRAW',
] as const;

/**
 * A claim is one UPDATE attribute (§7.3), and all six types have this shape. A claim with address 0 is a hint, by which
 * a child asks its parent for more space (§11.5).
 */
export interface Claim extends Prefix {
  readonly type: ClaimType;
  /** The Origin Role: what the claim's origin is to the node that sends the claim, or has it in its cache. */
  readonly role: Role;
  readonly deprecated: boolean;
  readonly timestamp: Seconds;
  readonly lifetime: Seconds;
  readonly holdtime: Seconds;
  readonly domain: Identifier;
  readonly node: Identifier;
}

import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';

/** The Rol field of OPEN (§7.2) and of a claim (§7.3). */
export const Role = { INTERNAL: 0, CHILD: 1, SIBLING: 2, PARENT: 3 } as const;
export type Role = (typeof Role)[keyof typeof Role];

export const ROLE_NAMES = ['internal', 'child', 'sibling', 'parent'] as const;
export type RoleName = (typeof ROLE_NAMES)[number];

/** The role of the other end: a child's peer is its parent. */
export function oppositeRole(role: Role): Role {
  return role === Role.CHILD ? Role.PARENT : role === Role.PARENT ? Role.CHILD : role;
}

/** UPDATE attribute types (§7.3). The first four are also in order of precedence (§5.1.1). */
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

/** One UPDATE attribute (§7.3). All six types have this shape. Address 0 marks a hint (§11.5). */
export interface Claim extends Prefix {
  readonly type: ClaimType;
  /** What the origin is to the node that sends the claim, or holds it in its cache. */
  readonly role: Role;
  readonly deprecated: boolean;
  readonly timestamp: Seconds;
  readonly lifetime: Seconds;
  readonly holdtime: Seconds;
  readonly domain: Identifier;
  readonly node: Identifier;
}

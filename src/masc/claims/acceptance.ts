import { hasZeroAddress, isHeld, names } from '../compare.js';
import { isConfiguredParent, MAX_HOLDTIME, type NodeSettings, TLD_ID } from '../settings.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import { UpdateError } from '../wire/errors.js';
import { type AddressSpace, isRenewal } from './address-space.js';
import type { AddressSpaces } from './address-spaces.js';
import type { Context } from './context.js';
import type { Entry } from './entry.js';
import type { Source } from './set-aside.js';

/** The "No Appropriate ... Prefix" error to send for a claim, indexed by its Updated Origin Role. */
const NO_PREFIX: readonly UpdateError[] = [
  UpdateError.NO_APPROPRIATE_INTERNAL_PREFIX,
  UpdateError.NO_APPROPRIATE_CHILD_PREFIX,
  UpdateError.NO_APPROPRIATE_SIBLING_PREFIX,
  UpdateError.NO_APPROPRIATE_PARENT_PREFIX,
];

/** Makes the checks of §8.3 that need neither the cache nor the clock. `role` is the claim's Updated Origin Role. */
export function checkFields(
  claim: Claim,
  role: Role,
  session: Source,
  settings: NodeSettings,
): UpdateError | undefined {
  if (claim.domain === TLD_ID) return UpdateError.ORIGIN_DOMAIN_ID_ERROR;
  if (claim.type !== ClaimType.CLAIM_DENIED) {
    const isSenders = claim.role !== Role.INTERNAL || claim.domain === session.peer.domain;
    const isOurs = claim.domain === settings.domain;
    const isOtherDomain = role === Role.SIBLING || role === Role.PARENT;
    if (!isSenders || (isOtherDomain && isOurs)) return UpdateError.ORIGIN_DOMAIN_ID_ERROR;
  }
  if (claim.holdtime > MAX_HOLDTIME) return UpdateError.CLAIM_HOLDTIME_TOO_LONG;
  return undefined;
}

/** Returns the address space that a received claim belongs to, or undefined if none fits. */
export function spaceOf(
  entry: Entry,
  session: Source,
  { spaces, settings }: Context,
): AddressSpace | undefined {
  const isDenial = entry.type === ClaimType.CLAIM_DENIED;
  if (entry.role === Role.CHILD || (entry.role === Role.INTERNAL && isDenial)) return spaces.children;
  const isParents = entry.role === Role.PARENT && !isDenial;
  const { localRole, domain } = session.peer;
  if (localRole === Role.CHILD || localRole === Role.SIBLING) {
    const space = spaces.find(localRole === Role.CHILD ? domain : session.parent);
    const isMisplaced =
      entry.role === Role.PARENT && (isDenial ? TLD_ID === space?.parent : entry.domain !== space?.parent);
    return isMisplaced ? undefined : space;
  }
  if (isParents) return isHeld(entry) ? spaces.under(entry.domain) : spaces.find(entry.domain);
  // A hint (a child's request for more space, §11.5) names no parent, so it may be filed under any parent. A node that
  // knows no parent yet must still pass the hint on.
  if (hasZeroAddress(entry)) {
    return (
      spaces.upper.find(({ parent }) => isConfiguredParent(settings, parent)) ??
      spaces.upper.find(({ parent }) => parent !== TLD_ID && parent !== spaces.domain) ??
      spaces.unplaced
    );
  }
  if (entry.type === ClaimType.WITHDRAW) {
    const inUse = spaces.upper.find((space) => refersToSomething(entry, space.claims.overlapping(entry)));
    if (inUse) return inUse;
  }
  // A renewal of the domain's own prefix stays in that prefix's space, even if its pool has been removed from the
  // config.
  const renews = (space: AddressSpace): boolean =>
    entry.role === Role.INTERNAL && isRenewal(entry, space.claims.overlapping(entry));
  const space = spaces.locate(entry) ?? spaces.upper.find(renews);
  if (space || isWonByInternalPeer(entry, session)) return space ?? spaces.unplaced;
  const isTopLevel = spaces.upper.every(({ parent }) => parent === TLD_ID || parent === spaces.domain);
  return isTopLevel && entry.role === Role.SIBLING ? spaces.find(TLD_ID) : undefined;
}

/**
 * Checks that the cache has what a claim builds on, such as a parent's prefix that covers it (§11.2 to §11.7). `near`
 * holds the cached claims that overlap it.
 */
export function checkAssociation(
  entry: Entry,
  space: AddressSpace,
  near: readonly Entry[],
  spaces: AddressSpaces,
): UpdateError | undefined {
  if (entry.type === ClaimType.PREFIX_MANAGED) return undefined;
  if (entry.type === ClaimType.WITHDRAW)
    return refersToSomething(entry, near) ? undefined : NO_PREFIX[entry.role];
  if (entry.type === ClaimType.CLAIM_DENIED) {
    if (space === spaces.children) return undefined;
    if (entry.domain === spaces.domain) {
      return near.some((other) => names(entry, other))
        ? undefined
        : UpdateError.NO_APPROPRIATE_INTERNAL_PREFIX;
    }
  }
  if (isRenewal(entry, near)) return undefined;
  const isUnplaced = space.parent === spaces.domain && space !== spaces.children;
  // A top-level sibling may be configured with other pools than ours, and the siblings beyond us must still hear its
  // claim.
  const needsNoOffer = isUnplaced || (space.parent === TLD_ID && entry.role === Role.SIBLING);
  if (!needsNoOffer && space.association(entry) < 0) return UpdateError.NO_APPROPRIATE_PARENT_PREFIX;
  if (entry.type !== ClaimType.CLAIM_TO_EXPAND) return undefined;
  return near.some((other) => other.domain === entry.domain && isHeld(other))
    ? undefined
    : NO_PREFIX[entry.role];
}

/** Returns the error to send for a claim that belongs to no address space. */
export function unassociated(entry: Entry): UpdateError {
  return (
    (entry.type === ClaimType.WITHDRAW && NO_PREFIX[entry.role]) || UpdateError.NO_APPROPRIATE_PARENT_PREFIX
  );
}

/** Whether a WITHDRAW overlaps a prefix that its domain holds, or names a pending claim, as §11.7 requires. */
function refersToSomething(withdraw: Entry, near: readonly Entry[]): boolean {
  return near.some((other) => (other.domain === withdraw.domain && isHeld(other)) || names(withdraw, other));
}

/**
 * Whether an internal peer reports a prefix that the domain has won. Such a claim is accepted even if no parent's
 * prefix covers it (§11.6.3). The same claim from a child is not, because §14 advises to trust children less.
 */
function isWonByInternalPeer(entry: Entry, session: Source): boolean {
  return entry.role === Role.INTERNAL && isHeld(entry) && session.peer.localRole === Role.INTERNAL;
}

import { hasZeroAddress, isHeld, names } from '../compare.js';
import { isConfiguredParent, MAX_HOLDTIME, type NodeSettings, TLD_ID } from '../settings.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import { UpdateError } from '../wire/errors.js';
import { type AddressSpace, isRenewal } from './address-space.js';
import type { AddressSpaces } from './address-spaces.js';
import type { Context } from './context.js';
import type { Entry } from './entry.js';
import type { Source } from './set-aside.js';

/** "No Appropriate ... Prefix", by Updated Origin Role. */
const NO_PREFIX: readonly UpdateError[] = [
  UpdateError.NO_APPROPRIATE_INTERNAL_PREFIX,
  UpdateError.NO_APPROPRIATE_CHILD_PREFIX,
  UpdateError.NO_APPROPRIATE_SIBLING_PREFIX,
  UpdateError.NO_APPROPRIATE_PARENT_PREFIX,
];

/** The checks of §8.3 that need no cache or clock. `role` is the Updated Origin Role. */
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
    const isStranger = role === Role.SIBLING || role === Role.PARENT;
    if (!isSenders || (isStranger && isOurs)) return UpdateError.ORIGIN_DOMAIN_ID_ERROR;
  }
  if (claim.holdtime > MAX_HOLDTIME) return UpdateError.CLAIM_HOLDTIME_TOO_LONG;
  return undefined;
}

/** The address space that a received claim is about, if there is one. */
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
  // A hint names no parent, so any will do. A node that knows of none still passes it on.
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
  // The domain's own prefix keeps its place after its pool has been taken out of the config.
  const renews = (space: AddressSpace): boolean =>
    entry.role === Role.INTERNAL && isRenewal(entry, space.claims.overlapping(entry));
  const space = spaces.locate(entry) ?? spaces.upper.find(renews);
  if (space || isVouchedFor(entry, session)) return space ?? spaces.unplaced;
  const isTopLevel = spaces.upper.every(({ parent }) => parent === TLD_ID || parent === spaces.domain);
  return isTopLevel && entry.role === Role.SIBLING ? spaces.find(TLD_ID) : undefined;
}

/** Whether a claim can be associated with what it builds on (§11.2 to §11.7). `near` overlaps it. */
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
  // Pools are only our own setting. A sibling may have others, and the siblings beyond us must hear of it.
  const needsNoOffer = isUnplaced || (space.parent === TLD_ID && entry.role === Role.SIBLING);
  if (!needsNoOffer && space.association(entry) < 0) return UpdateError.NO_APPROPRIATE_PARENT_PREFIX;
  if (entry.type !== ClaimType.CLAIM_TO_EXPAND) return undefined;
  return near.some((other) => other.domain === entry.domain && isHeld(other))
    ? undefined
    : NO_PREFIX[entry.role];
}

/** The error for a claim that belongs to no address space. */
export function unassociated(entry: Entry): UpdateError {
  return (
    (entry.type === ClaimType.WITHDRAW && NO_PREFIX[entry.role]) || UpdateError.NO_APPROPRIATE_PARENT_PREFIX
  );
}

/** §11.7: a WITHDRAW overlaps a prefix that its domain holds, or names a pending claim. */
function refersToSomething(withdraw: Entry, near: readonly Entry[]): boolean {
  return near.some((other) => (other.domain === withdraw.domain && isHeld(other)) || names(withdraw, other));
}

/** §11.6.3 takes an internal peer's word for a won prefix; §14 advises less trust in a child. */
function isVouchedFor(entry: Entry, session: Source): boolean {
  return entry.role === Role.INTERNAL && isHeld(entry) && session.peer.localRole === Role.INTERNAL;
}

import type { Identifier } from '../../address/identifier.js';
import { hasZeroAddress, isHeld, isPending } from '../compare.js';
import type { Session } from '../session/session.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import type { AddressSpace } from './address-space.js';
import type { AddressSpaces } from './address-spaces.js';
import { Entry } from './entry.js';
import type { Source } from './set-aside.js';
import { UpdateGroup } from './update-group.js';

/** Flooding decides which peers are sent each claim (§4, §11.2 to §11.7). Nothing is sent until `flush` is called. */
export class Flooding {
  readonly internal = new UpdateGroup();
  readonly children = new UpdateGroup();
  private readonly parents = new Map<Identifier, UpdateGroup>();
  private readonly siblings = new Map<Identifier, UpdateGroup>();
  readonly sessions = new Set<Session>();
  private hasQueued = false;

  constructor(private readonly spaces: AddressSpaces) {}

  parentsIn(space: AddressSpace): UpdateGroup | undefined {
    return this.parents.get(space.parent);
  }

  siblingsIn(space: AddressSpace): UpdateGroup | undefined {
    return this.siblings.get(space.parent);
  }

  join(session: Session): void {
    this.groupOf(session).join(session);
    this.sessions.add(session);
  }

  leave(session: Session): void {
    this.groupOf(session).leave(session);
    this.sessions.delete(session);
  }

  private groupOf(session: Session): UpdateGroup {
    const { localRole, domain } = session.peer;
    if (localRole === Role.INTERNAL) return this.internal;
    if (localRole === Role.PARENT) return this.children;
    const [groups, parent] =
      localRole === Role.CHILD ? [this.parents, domain] : [this.siblings, session.parent];
    const group = groups.get(parent) ?? new UpdateGroup();
    groups.set(parent, group);
    return group;
  }

  /** Queues a newly cached claim for the peers that should hear it, except the one that it came `from` (§11). */
  pass(space: AddressSpace, entry: Entry, from?: Source): void {
    if (this.sessions.size === 1 && this.sessions.has(from as Session)) return;
    this.hasQueued = true;
    if (space === this.spaces.children) this.passDown(entry, from);
    else this.passUp(space, entry, from);
  }

  flush(): void {
    this.internal.flush();
    if (!this.hasQueued) return;
    this.hasQueued = false;
    this.children.flush();
    for (const group of this.parents.values()) group.flush();
    for (const group of this.siblings.values()) group.flush();
  }

  private passUp(space: AddressSpace, entry: Entry, from?: Source): void {
    const parentWithdraws = entry.role === Role.PARENT && entry.type === ClaimType.WITHDRAW;
    if (this.spaces.mayLeaveDomain(space, entry)) {
      if (!parentWithdraws) this.parentsIn(space)?.add(entry, from);
      if (!hasZeroAddress(entry)) this.siblingsIn(space)?.add(entry, from);
    }
    const inward = asSeenInside(entry);
    this.internal.add(inward, from);
    if (this.spaces.changesManagedSet(space, entry)) this.children.add(inward, from);
  }

  private passDown(entry: Entry, from?: Source): void {
    this.internal.add(entry, from);
    // A denied claim goes to no other child. A denial that this node made, and a child's request for more space (a
    // hint), go only to the child that they concern (§11.4.3, §11.5).
    if (isPending(entry) && entry.state === 'ended') return;
    // The WITHDRAW of a denied claim also goes only to the claim's own domain. Another child never heard the claim, and
    // would think that the WITHDRAW releases a prefix that the domain holds there.
    const isPrivate =
      hasZeroAddress(entry) ||
      (entry.type === ClaimType.CLAIM_DENIED && !from) ||
      this.spaces.children.claims.concernsDenied(entry);
    this.children.add(entry, from, isPrivate ? entry.domain : undefined);
  }
}

/**
 * Returns a claim as children and internal peers are sent it: the domain's won prefixes become PREFIX_MANAGED (§5.1).
 */
export function asSeenInside(claim: Claim): Claim {
  return claim.role === Role.INTERNAL && isHeld(claim)
    ? new Entry(claim, Role.INTERNAL, ClaimType.PREFIX_MANAGED)
    : claim;
}

import type { Identifier } from '../../address/identifier.js';
import { hasZeroAddress, isHeld, isPending } from '../compare.js';
import type { Session } from '../session/session.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import type { AddressSpace } from './address-space.js';
import type { AddressSpaces } from './address-spaces.js';
import { Audience } from './audience.js';
import { Entry } from './entry.js';
import type { Source } from './set-aside.js';

/** Who hears which claim (§4, §11.2 to §11.7). Nothing leaves before `flush`. */
export class Flooding {
  readonly internal = new Audience();
  readonly children = new Audience();
  private readonly parents = new Map<Identifier, Audience>();
  private readonly siblings = new Map<Identifier, Audience>();
  readonly sessions = new Set<Session>();
  private hasQueued = false;

  constructor(private readonly spaces: AddressSpaces) {}

  parentsIn(space: AddressSpace): Audience | undefined {
    return this.parents.get(space.parent);
  }

  siblingsIn(space: AddressSpace): Audience | undefined {
    return this.siblings.get(space.parent);
  }

  join(session: Session): void {
    this.audienceOf(session).join(session);
    this.sessions.add(session);
  }

  leave(session: Session): void {
    this.audienceOf(session).leave(session);
    this.sessions.delete(session);
  }

  private audienceOf(session: Session): Audience {
    const { localRole, domain } = session.peer;
    if (localRole === Role.INTERNAL) return this.internal;
    if (localRole === Role.PARENT) return this.children;
    const [audiences, parent] =
      localRole === Role.CHILD ? [this.parents, domain] : [this.siblings, session.parent];
    const audience = audiences.get(parent) ?? new Audience();
    audiences.set(parent, audience);
    return audience;
  }

  /** Passes a newly cached claim on, but not back to where it came `from` (§11). */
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
    for (const audience of this.parents.values()) audience.flush();
    for (const audience of this.siblings.values()) audience.flush();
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
    // A denied claim goes no further, and its denial and a hint concern one child only (§11.4.3, §11.5).
    if (isPending(entry) && entry.state === 'ended') return;
    // A child that never heard a claim would take its WITHDRAW for a release of the prefix beneath.
    const isPrivate =
      hasZeroAddress(entry) ||
      (entry.type === ClaimType.CLAIM_DENIED && !from) ||
      this.spaces.children.claims.concernsDenied(entry);
    this.children.add(entry, from, isPrivate ? entry.domain : undefined);
  }
}

/** To children and internal peers, a prefix that the domain has won is a PREFIX_MANAGED (§5.1). */
export function asSeenInside(claim: Claim): Claim {
  return claim.role === Role.INTERNAL && isHeld(claim)
    ? new Entry(claim, Role.INTERNAL, ClaimType.PREFIX_MANAGED)
    : claim;
}

import type { Identifier } from '../../address/identifier.js';
import { covers, type Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { isHeld } from '../compare.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import { ClaimCache } from './cache.js';
import type { Entry } from './entry.js';
import { Hints } from './hints.js';

/**
 * An address space is the space of one parent domain, in which that parent's children compete. A node has one for each
 * of its parents, and one in which its own domain is the parent.
 */
export class AddressSpace {
  /** The space that the parent offers to its children, as the parent's PREFIX_MANAGED and WITHDRAW claims. */
  readonly managed = new ClaimCache();
  /** The children's claims in this space, and the parent's CLAIM_DENIED answers to them. */
  readonly claims = new ClaimCache();
  readonly hints = new Hints();

  constructor(
    readonly parent: Identifier,
    /**
     * The role that the local domain's claims have in this address space. It is CHILD in the space that the domain
     * itself manages, from which it claims as its children do (§11), and INTERNAL in a parent's space.
     */
    readonly ownRole: typeof Role.INTERNAL | typeof Role.CHILD,
  ) {}

  cacheFor(claim: Claim): ClaimCache {
    return claim.role === Role.PARENT && claim.type !== ClaimType.CLAIM_DENIED ? this.managed : this.claims;
  }

  /**
   * Returns the mask length of the narrowest PREFIX_MANAGED that covers `prefix` (§11), or -1 if there is none. A
   * withdrawn or just expired PREFIX_MANAGED counts too, because claims that were made under it are still in
   * circulation.
   */
  association(prefix: Prefix): number {
    let length = -1;
    for (const entry of this.managed.covering(prefix)) if (isHeld(entry)) length = entry.length;
    return length;
  }

  /** Returns the longest-lasting PREFIX_MANAGED that covers `prefix` at `now`. */
  coverOf(prefix: Prefix, now: Seconds): Entry | undefined {
    let best: Entry | undefined;
    for (const entry of this.managed.covering(prefix)) {
      if (entry.holdsAt(now) && (!best || outranks(entry, best))) best = entry;
    }
    return best;
  }
}

/**
 * Whether held claim `a` takes precedence over `b` on the same addresses, because it lasts longer. A tie goes to the
 * newer claim, and then to the wider one.
 */
export function outranks(a: Entry, b: Entry): boolean {
  return (a.heldUntil - b.heldUntil || a.timestamp - b.timestamp || b.length - a.length) > 0;
}

/** Whether a claim only asks for more time, because one prefix that its domain holds already covers it. */
export function isRenewal(claim: Claim, near: readonly Entry[]): boolean {
  for (const entry of near) {
    if (entry.domain === claim.domain && isHeld(entry) && entry.occupies && covers(entry, claim)) return true;
  }
  return false;
}

import type { Identifier } from '../../address/identifier.js';
import { covers, type Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { isHeld } from '../compare.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import { ClaimCache } from './cache.js';
import type { Entry } from './entry.js';
import { Hints } from './hints.js';

/**
 * The space of one parent domain, in which its children compete. A node sees one for each of its parents,
 * and one in which its own domain is the parent.
 */
export class AddressSpace {
  /** What the parent offers: its PREFIX_MANAGED and WITHDRAWs. */
  readonly managed = new ClaimCache();
  /** What the children do with it, and the parent's CLAIM_DENIEDs. */
  readonly claims = new ClaimCache();
  readonly hints = new Hints();

  constructor(
    readonly parent: Identifier,
    /** The role of the local domain's claims here: CHILD in its own space (§11), else INTERNAL. */
    readonly ownRole: typeof Role.INTERNAL | typeof Role.CHILD,
  ) {}

  cacheFor(claim: Claim): ClaimCache {
    return claim.role === Role.PARENT && claim.type !== ClaimType.CLAIM_DENIED ? this.managed : this.claims;
  }

  /**
   * The length of the narrowest PREFIX_MANAGED that covers `prefix` (§11), or -1. One that was withdrawn or
   * has just expired counts: claims made under it are still about.
   */
  association(prefix: Prefix): number {
    let length = -1;
    for (const entry of this.managed.covering(prefix)) if (isHeld(entry)) length = entry.length;
    return length;
  }

  /** Of the PREFIX_MANAGED that cover `prefix` at `now`, the one that lasts longest. */
  coverOf(prefix: Prefix, now: Seconds): Entry | undefined {
    let best: Entry | undefined;
    for (const entry of this.managed.covering(prefix)) {
      if (entry.holdsAt(now) && (!best || outranks(entry, best))) best = entry;
    }
    return best;
  }
}

/** Of two held claims on the same addresses, the one that counts. */
export function outranks(a: Entry, b: Entry): boolean {
  return (a.heldUntil - b.heldUntil || a.timestamp - b.timestamp || b.length - a.length) > 0;
}

/** Whether a claim asks only for time: its domain holds all of its prefix in one piece already. */
export function isRenewal(claim: Claim, near: readonly Entry[]): boolean {
  for (const entry of near) {
    if (entry.domain === claim.domain && isHeld(entry) && entry.occupies && covers(entry, claim)) return true;
  }
  return false;
}

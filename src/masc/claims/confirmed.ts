import type { Identifier } from '../../address/identifier.js';
import { overlaps, type Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { endOf, isHeld, names, supersedes } from '../compare.js';
import type { StoredClaim } from '../storage.js';
import { ClaimType } from '../wire/claim.js';
import { type RollCall, tagOf } from '../wire/extension.js';
import type { Revocation } from '../wire/lapses.js';
import type { AddressSpace } from './address-space.js';
import type { AddressSpaces } from './address-spaces.js';
import type { Entry } from './entry.js';

/**
 * The pending claims that this node has confirmed as an arbiter. The origin may win one and be cut off before it can
 * say so. Each therefore keeps its addresses for its whole lifetime, unless this node hears how it ended.
 */
export class ConfirmedClaims {
  private claims: StoredClaim[] = [];

  constructor(
    private readonly spaces: AddressSpaces,
    /** Whether the caches are on disk, so that what they show need not be kept here. */
    private readonly isSaved: () => boolean,
    /** Hears of each claim whose lifetime ends before its outcome is known. */
    private readonly onRunOut: (claim: StoredClaim) => void,
  ) {}

  restore(claims: readonly StoredClaim[]): void {
    this.claims = [...claims];
  }

  /** False if it was there already. */
  add(claim: StoredClaim): boolean {
    if (this.claims.some((other) => other.parent === claim.parent && supersedes(other, claim))) return false;
    this.claims.push(claim);
    return true;
  }

  remove(claim: StoredClaim): void {
    this.claims = this.claims.filter((other) => other !== claim);
  }

  /** Forgets those whose outcome is known, and those that ended by `time`. */
  prune(time: Seconds): void {
    if (this.claims.length === 0) return;
    const open = this.claims.filter((claim) => !this.isOver(claim));
    this.claims = open.filter((claim) => endOf(claim) > time);
    for (const claim of open) if (endOf(claim) <= time) this.onRunOut(claim);
  }

  /** Forgets those of a domain that an operator has forgotten. */
  revoke(revocation: Revocation): void {
    const { parent, domain, time } = revocation;
    this.claims = this.claims.filter(
      (claim) =>
        claim.parent !== parent ||
        claim.domain !== domain ||
        claim.timestamp > time ||
        !overlaps(claim, revocation),
    );
  }

  /** Those that may still be won, or have been won unheard, as of the last pruning. */
  get open(): readonly StoredClaim[] {
    return this.claims;
  }

  /** What a domain's claims in a space must stay clear of. */
  against(domain: Identifier, { parent }: AddressSpace, prefix: Prefix): StoredClaim[] {
    return this.claims.filter(
      (claim) =>
        claim.parent === parent && claim.domain !== domain && overlaps(claim, prefix) && !this.isOver(claim),
    );
  }

  /** A claim that its origin no longer lists has been given up. */
  called({ domain, node, time, pending }: RollCall): void {
    if (this.claims.length === 0) return;
    this.claims = this.claims.filter(
      (claim) =>
        claim.domain !== domain ||
        claim.node !== node ||
        claim.timestamp >= time ||
        pending.includes(tagOf(claim)),
    );
  }

  private isOver(claim: StoredClaim): boolean {
    const { spaces } = this;
    const space = claim.parent === spaces.domain ? spaces.children : spaces.find(claim.parent);
    const ends = (other: Entry): boolean =>
      isHeld(other)
        ? this.isSaved() && supersedes(other, claim)
        : other.type === ClaimType.WITHDRAW && other.node === claim.node && names(other, claim);
    return space?.claims.covering(claim).some(ends) ?? false;
  }
}

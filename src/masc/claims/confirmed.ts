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
 * ConfirmedClaims holds the pending claims that this node has confirmed as an arbiter. The origin may win such a claim
 * and be cut off before it can say so. Each claim therefore reserves its addresses for its whole lifetime, unless this
 * node hears how it ended.
 *
 * The list holds only pending claims, and no two claims of different domains in one space overlap. The guarantee of
 * confirmation rests on that invariant. Arbiter.confirm keeps it, and simulator/invariants/node-state.ts checks it.
 */
export class ConfirmedClaims {
  private claims: StoredClaim[] = [];

  constructor(
    private readonly spaces: AddressSpaces,
    /**
     * Whether the claim caches have been saved. Only then may a confirmed claim be forgotten because its PREFIX_IN_USE
     * is cached, or a restart would lose both.
     */
    private readonly isSaved: () => boolean,
    /** This callback runs for each claim whose lifetime ends before its outcome is known. */
    private readonly onRunOut: (claim: StoredClaim) => void,
  ) {}

  restore(claims: readonly StoredClaim[]): void {
    this.claims = [...claims];
  }

  /** Records a confirmed claim. Returns false if the claim was recorded already. */
  add(claim: StoredClaim): boolean {
    if (this.claims.some((other) => other.parent === claim.parent && supersedes(other, claim))) return false;
    this.claims.push(claim);
    return true;
  }

  remove(claim: StoredClaim): void {
    this.claims = this.claims.filter((other) => other !== claim);
  }

  /** Forgets the claims whose outcome is known, and the claims whose lifetime ended by `time`. */
  prune(time: Seconds): void {
    if (this.claims.length === 0) return;
    const open = this.claims.filter((claim) => !this.isOver(claim));
    this.claims = open.filter((claim) => endOf(claim) > time);
    for (const claim of open) if (endOf(claim) <= time) this.onRunOut(claim);
  }

  /** Forgets the claims that a revocation ends, after an operator has told the arbiters to forget their domain. */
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

  /** The confirmed claims whose outcome was unknown at the last `prune`. Each may still be won, or be won already. */
  get open(): readonly StoredClaim[] {
    return this.claims;
  }

  /** Returns the confirmed claims of other domains than `domain` that overlap `prefix`, and so stand in its way. */
  against(domain: Identifier, { parent }: AddressSpace, prefix: Prefix): StoredClaim[] {
    return this.claims.filter(
      (claim) =>
        claim.parent === parent && claim.domain !== domain && overlaps(claim, prefix) && !this.isOver(claim),
    );
  }

  /**
   * Forgets the confirmed claims that their origin has given up, as its roll call shows. A roll call is a node's
   * regular announcement, and lists the claims that the node has won or may still win.
   */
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

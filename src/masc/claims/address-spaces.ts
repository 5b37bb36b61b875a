// This folder holds the claims that a node knows, and processes those that it receives (§11). Its terms are:
//
// - A held claim is a PREFIX_IN_USE or PREFIX_MANAGED. A pending claim is a NEW_CLAIM or CLAIM_TO_EXPAND.
// - An offer is a parent's PREFIX_MANAGED, from which its children may claim.
// - An entry is a claim in a cache, and `near` always means the entries that overlap the claim in hand.
// - A cut is a WITHDRAW that takes back held space. A remainder is a part of a held claim that its cuts leave.
// - The catch-up is all that a node sends to a peer when their session comes up (§11.8).

import type { Identifier } from '../../address/identifier.js';
import { type Prefix, samePrefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { endOf, hasZeroAddress, isHeld, isPending } from '../compare.js';
import { TLD_ID } from '../settings.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import { AddressSpace, isRenewal } from './address-space.js';
import { isKnown } from './cache.js';
import { Entry } from './entry.js';

/** AddressSpaces holds every claim that a node knows, sorted by the address space that it belongs to. */
export class AddressSpaces {
  /** The space that the local domain manages, and from which its children claim. */
  readonly children: AddressSpace;
  /**
   * The spaces that the local domain claims from, one for each parent. The pools are the space of the parent TLD_ID.
   */
  readonly upper: AddressSpace[] = [];

  constructor(
    readonly domain: Identifier,
    /** This callback runs for each claim of another domain that is cached, so that the claim can be saved. */
    private readonly onHeard: (space: AddressSpace, entry: Entry) => void = () => {},
  ) {
    this.children = this.create(domain, Role.CHILD);
  }

  get all(): AddressSpace[] {
    return [...this.upper, this.children];
  }

  find(parent: Identifier): AddressSpace | undefined {
    for (const space of this.upper) if (space.parent === parent) return space;
    return undefined;
  }

  under(parent: Identifier): AddressSpace {
    let space = this.find(parent);
    if (!space) {
      space = this.create(parent, Role.INTERNAL);
      this.upper.push(space);
    }
    return space;
  }

  /**
   * This space holds the domain's prefixes that an internal peer has reported before their parent is known (§11.6.3).
   */
  get unplaced(): AddressSpace {
    return this.under(this.domain);
  }

  /**
   * Finds a claim's address space from the parents' offers (PREFIX_MANAGED) that cover it (§11). A claim does not name
   * its parent, and a session with an internal peer carries the claims under all parents.
   */
  locate(claim: Claim): AddressSpace | undefined {
    const covering = this.upper.filter((space) => space.association(claim) >= 0);
    if (covering.length < 2) return covering[0];
    // Two parents offer these addresses, because one is the other's child or the two are in a clash. Each test below
    // narrows the choice of space, unless no space passes it. The most reliable test comes first.
    const tests: ((space: AddressSpace) => boolean)[] = [
      ({ managed }) => managed.covering(claim).some((offer) => isHeld(offer) && endOf(offer) >= endOf(claim)),
      ({ managed }) => managed.covering(claim).some((offer) => offer.occupies),
      ({ claims }) =>
        claims.overlapping(claim).some((other) => other.domain === claim.domain && other.occupies),
      // If a parent claims the whole of what it offers, then it made that claim in its own parent's space.
      (space) => space.parent !== claim.domain || space.association(claim) < claim.length,
    ];
    const left = tests.reduce((spaces, test) => (spaces.some(test) ? spaces.filter(test) : spaces), covering);
    return left.sort((a, b) => b.association(claim) - a.association(claim))[0];
  }

  /**
   * Whether a claim may go to the parent and siblings of `space`. Where two parents offer the same addresses, a
   * sibling's claim may have been put in the wrong one's space, and must not spread there.
   */
  mayLeaveDomain(space: AddressSpace, entry: Entry): boolean {
    if (this.upper.length === 1 || entry.role !== Role.SIBLING || space.parent === TLD_ID) return true;
    return !this.upper.some((other) => other !== space && other.association(entry) >= 0);
  }

  /**
   * Sets the pools. A top-level domain has no parent, so each pool is cached as a PREFIX_MANAGED that never expires.
   */
  setPools(pools: readonly Prefix[]): void {
    if (pools.length === 0 && !this.find(TLD_ID)) return;
    const { managed } = this.under(TLD_ID);
    const old = managed.all();
    for (const entry of old) if (!pools.some((pool) => samePrefix(pool, entry))) managed.remove(entry);
    for (const pool of pools) {
      if (!old.some((entry) => samePrefix(pool, entry))) managed.add(new Entry({ ...POOL, ...pool }));
    }
  }

  /** Caches a claim, which must not be known already. `near` holds the entries of its cache that overlap it. */
  record(space: AddressSpace, entry: Entry, near: readonly Entry[]): void {
    if (hasZeroAddress(entry)) {
      space.hints.add(entry);
      return;
    }
    if (space.hints.size > 0 && isPending(entry) && !isRenewal(entry, near)) space.hints.answeredBy(entry);
    space.cacheFor(entry).add(entry, near);
    if (entry.domain !== this.domain) this.onHeard(space, entry);
    if (!this.changesManagedSet(space, entry)) return;
    const offer = new Entry(entry, Role.INTERNAL, isHeld(entry) ? ClaimType.PREFIX_MANAGED : entry.type);
    const offered = this.children.managed.overlapping(offer);
    if (!isKnown(offer, offered)) this.children.managed.add(offer, offered);
  }

  /** Whether a cached claim adds to or takes from the space that the local domain manages. */
  changesManagedSet(space: AddressSpace, entry: Entry): boolean {
    return (
      entry.role === Role.INTERNAL &&
      space !== this.children &&
      (isHeld(entry) || space.claims.cutsHeldSpace(entry))
    );
  }

  own(space: AddressSpace): Entry[] {
    return [...space.claims.of(this.domain)];
  }

  get size(): number {
    let size = this.children.claims.size + this.children.hints.size;
    for (const space of this.upper) {
      size += space.claims.size + space.hints.size + (space.parent === TLD_ID ? 0 : space.managed.size);
    }
    return size;
  }

  get nextExpiry(): Seconds {
    let next = Math.min(this.children.claims.nextExpiry, this.children.managed.nextExpiry);
    for (const space of this.upper) next = Math.min(next, space.claims.nextExpiry, space.managed.nextExpiry);
    return next;
  }

  /** Forgets the claims that expired by `time`, and returns whether that may have freed space. */
  expire(time: Seconds): boolean {
    let freed = false;
    for (const space of this.all) {
      space.managed.expire(time);
      freed = space.claims.expire(time) || freed;
    }
    return freed;
  }

  private create(parent: Identifier, ownRole: AddressSpace['ownRole']): AddressSpace {
    const space = new AddressSpace(parent, ownRole);
    space.claims.of(this.domain);
    return space;
  }
}

const FOREVER: Seconds = 2 ** 40;

const POOL: Omit<Claim, keyof Prefix> = {
  type: ClaimType.PREFIX_MANAGED,
  role: Role.PARENT,
  deprecated: false,
  timestamp: 0,
  lifetime: FOREVER,
  holdtime: FOREVER,
  domain: TLD_ID,
  node: 0,
};

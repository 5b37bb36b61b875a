import type { Identifier } from '../../address/identifier.js';
import { type Prefix, samePrefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { endOf, hasZeroAddress, isHeld, isPending } from '../compare.js';
import { TLD_ID } from '../settings.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import { AddressSpace, isRenewal } from './address-space.js';
import { isKnown } from './cache.js';
import { Entry } from './entry.js';

/** Every claim that a node knows, sorted into address spaces. */
export class AddressSpaces {
  /** The local domain's managed space, as its children see it. */
  readonly children: AddressSpace;
  /** The spaces that the local domain claims from. Pools are the space of TLD_ID. */
  readonly upper: AddressSpace[] = [];

  constructor(
    readonly domain: Identifier,
    /** Hears of each claim of another domain that is cached. */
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

  /** For prefixes that an internal peer vouches for before their parent is known (§11.6.3). */
  get unplaced(): AddressSpace {
    return this.under(this.domain);
  }

  /** A claim does not name its parent, so on an internal session it goes by cover (§11). */
  locate(claim: Claim): AddressSpace | undefined {
    const covering = this.upper.filter((space) => space.association(claim) >= 0);
    if (covering.length < 2) return covering[0];
    // Two parents offer these addresses: one is under the other, or they are in a clash. Best evidence first.
    const tests: ((space: AddressSpace) => boolean)[] = [
      ({ managed }) => managed.covering(claim).some((offer) => isHeld(offer) && endOf(offer) >= endOf(claim)),
      ({ managed }) => managed.covering(claim).some((offer) => offer.occupies),
      ({ claims }) =>
        claims.overlapping(claim).some((other) => other.domain === claim.domain && other.occupies),
      // A parent's claim to all that it offers is the one that it made above.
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

  /** A top-level domain has no parent, so its pools stand in for a PREFIX_MANAGED that never expires. */
  setPools(pools: readonly Prefix[]): void {
    if (pools.length === 0 && !this.find(TLD_ID)) return;
    const { managed } = this.under(TLD_ID);
    const old = managed.all();
    for (const entry of old) if (!pools.some((pool) => samePrefix(pool, entry))) managed.remove(entry);
    for (const pool of pools) {
      if (!old.some((entry) => samePrefix(pool, entry))) managed.add(new Entry({ ...POOL, ...pool }));
    }
  }

  /** Caches a claim that is not yet known. `near` is what overlaps it in its cache. */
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

  /** Whether a cached claim adds to or takes from what the local domain manages. */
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

  /** Forgets claims that expired by `time`, and says whether that may have freed space. */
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

// Works out the local domain's needs: the space that it does not hold, although its leases or its descendants use it
// (see claims/lapses.ts). planning/reclaim.ts then claims that space.
//
// A lapsed prefix that is still in use is needed whole, so that the domain gets back what it had. Any other address
// that is in use is needed by itself. A need ends for good once an operator or another domain has taken its addresses.
// Such addresses are called abandoned.

import type { Identifier } from '../../address/identifier.js';
import { comparePrefixes, type Prefix } from '../../address/prefix.js';
import { aggregate, overlapsOf, PrefixSet, spanOf, without } from '../../address/prefix-set.js';
import type { AddressSpace } from '../claims/address-space.js';
import type { ChildClaims } from '../claims/child-claims.js';
import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import { MAX_LAPSES } from '../claims/lapse-table.js';
import { type Demand, exactPrefixes, isConfiguredParent, isFormerParent } from '../settings.js';
import type { Lapse, Need } from '../wire/lapses.js';
import { heldIn } from './held-prefix.js';
import type { NeedLists } from './need-lists.js';
import { parentChooser } from './pools.js';
import type { Review } from './review.js';

/** A prefix that the local domain uses but does not hold, with the parent that it is to be claimed from. */
export interface OwnNeed extends Need {
  readonly parent: Identifier;
}

/** The users of an address set, which are either leases or child domains. */
export interface Users {
  /** Whether the leases or child domains use any address of `prefix`. If that is not known, the answer is yes. */
  touch(prefix: Prefix): boolean;
  /** Returns the parts of `prefixes` that the leases or child domains use, or undefined while that is not known. */
  within(prefixes: readonly Prefix[]): readonly Prefix[] | undefined;
}

/** The space that one address set must claim because it is in use but not held, and the leases or children using it. */
export interface SetNeeds {
  readonly needs: readonly OwnNeed[];
  readonly users: Pick<Users, 'touch'>;
}

/** The state of the domain at one review, as far as it decides which used space must be claimed again. */
interface Situation {
  readonly isLeaf: boolean;
  readonly leases: Users;
  /** Whether this node has lost state, and cannot yet tell what its children and its own leases use. */
  readonly lacksUsers: boolean;
  readonly demand: readonly Demand[];
  readonly pools: readonly Prefix[];
}

/** Where to look for space that the managed or the local set must claim, because it is in use but not held. */
interface Search {
  /**
   * Whether the address set being searched is claimed from a parent or a pool, rather than from the domain's own
   * managed space.
   */
  readonly isUpper: boolean;
  readonly users: Users;
  /**
   * The domain's prefixes in this address set that ran out before it had given them up. If a lease or a child still
   * uses any address of one, the domain claims that whole prefix again.
   */
  readonly lapsed: readonly Lapse[];
  /**
   * The space that the domain could claim for this address set, but does not hold. Outside lapsed prefixes, the domain
   * claims only those addresses of it that leases or children use.
   */
  readonly unheld: readonly Prefix[];
  /** The space that the domain must not claim even if it is in use, because it was taken away or is excluded. */
  readonly barred: readonly Prefix[];
}

const NOTHING: SetNeeds = { needs: [], users: { touch: () => false } };

/**
 * Works out at each review which space the domain uses but does not hold, and keeps up to date the need lists that tell
 * other nodes of that space.
 */
export class Needs {
  managed = NOTHING;
  local = NOTHING;
  /** The space in which this node's leases are suspended until it is claimed again. */
  awaited: Prefix[] = [];
  private readonly seenWithdrawals = new WeakSet<Entry>();

  constructor(
    private readonly context: Context,
    private readonly lists: NeedLists,
    private readonly childClaims: ChildClaims,
  ) {}

  review(situation: Situation, review: Review): void {
    const { spaces, lapses, settings } = this.context;
    const { isLeaf, leases, pools } = situation;
    for (const space of spaces.all) this.noteWithdrawals(space, review);
    const managed = heldIn(spaces.upper, spaces, review.now);
    const local = isLeaf ? managed : heldIn([spaces.children], spaces, review.now);
    const lapsed = (isUpper: boolean): Lapse[] =>
      [...lapses.tables.values()]
        .filter(({ parent }) => (parent !== settings.domain) === isUpper)
        .flatMap((table) => table.lapses.filter(({ domain }) => domain === settings.domain));
    const [above, below] = [lapsed(true), lapsed(false)];

    const unheld = without(aggregate(isLeaf ? pools : [...pools, ...managed, ...above]), local);
    const own = this.needsOf(
      { isUpper: isLeaf, users: leases, lapsed: isLeaf ? above : below, unheld, barred: lapses.abandoned },
      review,
    );
    if (isLeaf) {
      this.managed = { needs: own.needs, users: leases };
      this.local = NOTHING;
    } else {
      const children = this.children(own.needs, situation, review);
      const excluded = without([...settings.exclude], exactPrefixes(situation.demand, 'children'));
      const gaps = without([...pools], managed);
      // If the operator has excluded space that children use and the domain does not hold, the domain gives up on it.
      if (excluded.length > 0) lapses.lose('managed', children.within(overlapsOf(gaps, excluded)) ?? []);
      const { needs } = this.needsOf(
        { isUpper: true, users: children, lapsed: without(above, excluded), unheld: gaps, barred: excluded },
        review,
      );
      this.managed = { needs, users: children };
      this.local = { needs: own.needs, users: leases };
    }
    this.awaited = aggregate(without(own.awaited, lapses.abandoned));
    this.updateLists(isLeaf, review);

    // Space that an operator or another domain has taken stays marked as abandoned while a lapsed prefix, a need list
    // or a lease overlaps it. Otherwise the domain would try to claim it again.
    if (lapses.abandoned.length === 0) return;
    const named = new PrefixSet([...above, ...below, ...this.listed()]);
    const isRemembered = (prefix: Prefix): boolean => named.touches(prefix) || leases.touch(prefix);
    lapses.setAbandoned(without([...lapses.abandoned], local).filter(isRemembered));
  }

  /**
   * Returns the needs of one address set, which are what it must claim again: each lapsed prefix that is still in use,
   * and any other used addresses in the unheld space. `awaited` has the needs, and also the used addresses that cannot
   * be asked for yet.
   */
  private needsOf(
    { isUpper, users, lapsed, unheld, barred }: Search,
    review: Review,
  ): { needs: OwnNeed[]; awaited: Prefix[] } {
    const { lapses, settings, spaces } = this.context;
    let chooser: ReturnType<typeof parentChooser> | undefined;
    const spaceFor = (prefix: Prefix): AddressSpace | undefined => {
      chooser ??= parentChooser(this.context);
      return isUpper ? chooser(prefix) : spaces.children;
    };
    const whole = without(
      lapsed.filter((lapse) => this.hasItsParent(lapse, review)),
      lapses.abandoned,
    );
    const needs: OwnNeed[] = whole.filter((lapse) => users.touch(lapse));

    const gaps = without([...unheld], [...needs, ...barred]);
    const listed = this.listed().filter(({ parent }) => (parent !== settings.domain) === isUpper);
    const used = gaps.length === 0 ? [] : (users.within(gaps) ?? overlapsOf(listed, gaps));
    // Used addresses that no earlier need list names are asked for only once the peers have been heard, since the peers
    // may show that the domain holds them already.
    const mayAdd = used.length > 0 && this.lists.hasHeardPeers(review);
    for (const { address, length } of used) {
      const space = spaceFor({ address, length });
      const [earlier] = listed.slice(...spanOf(listed, { address, length }));
      if (!space || !(earlier || mayAdd)) continue;
      const table = lapses.of(space.parent);
      const newest = Math.max(Math.floor(review.now), (table.revocations.at(-1)?.time ?? 0) + 1);
      const need = { address, length, parent: space.parent, timestamp: earlier?.timestamp ?? newest };
      const takers = [...this.rivals(space, need, review), ...table.revoked(settings.domain, need)];
      lapses.lose(isUpper ? 'managed' : 'local', overlapsOf([need], takers));
      needs.push(...without([need], takers));
    }
    return { needs: needs.sort(comparePrefixes), awaited: [...needs, ...used] };
  }

  /**
   * Whether a lapsed prefix is to be claimed again from the parent that it came from. The answer is no if the domain
   * has left that parent (§12.5), or if another parent has taken its place. That is assumed if the other parent offers
   * the addresses, and the old parent has no claim or lapsed prefix on them in the other's space.
   */
  private hasItsParent(lapse: Lapse, review: Review): boolean {
    const { settings, spaces, lapses } = this.context;
    const { parent } = lapse;
    if (parent === settings.domain) return true;
    if (isFormerParent(settings, parent)) return false;
    if (isConfiguredParent(settings, parent) || lapses.spaceOf(parent)?.coverOf(lapse, review.now))
      return true;
    const isSuccessor = (space: AddressSpace): boolean =>
      space.coverOf(lapse, review.now) !== undefined &&
      ![...space.claims.overlapping(lapse), ...(lapses.in(space)?.overlapping(lapse) ?? [])].some(
        ({ domain }) => domain === parent,
      );
    return !spaces.upper.some(isSuccessor) || !this.lists.hasHeardPeers(review);
  }

  /**
   * Returns the claims by which other domains hold `prefix`. Another parent of this domain does not count, since it
   * holds the addresses in order to offer them.
   */
  private rivals(space: AddressSpace, prefix: Prefix, { now }: Review): Entry[] {
    const { settings, spaces } = this.context;
    const isOtherParent = (domain: Identifier): boolean =>
      domain !== space.parent && spaces.find(domain) !== undefined && !isFormerParent(settings, domain);
    return space.claims
      .overlapping(prefix)
      .filter(
        (entry) => entry.domain !== settings.domain && entry.holdsAt(now) && !isOtherParent(entry.domain),
      );
  }

  /**
   * Returns the users of the managed set: the children, and the domain itself, which counts as a child and uses the
   * space in `own` without holding it (§12.2).
   */
  private children(own: readonly Need[], { lacksUsers }: Situation, { now }: Review): Users {
    const { spaces, lapses, settings } = this.context;
    const table = lapses.of(settings.domain);
    const wanted = new PrefixSet([
      ...own,
      ...this.childClaims.withinQuotas([...table.lapses, ...table.needs], now),
    ]);
    // A child's claim stays in the cache for a while after it has run out. It then counts only if the child has not
    // given it up.
    const isUsed = (entry: Entry): boolean =>
      entry.occupies &&
      table.revoked(entry.domain, entry).length === 0 &&
      (entry.heldUntil > now ||
        table.notGivenUp({ ...entry, parent: table.parent, end: entry.heldUntil }).length > 0);
    return {
      touch: (prefix) =>
        lacksUsers || wanted.touches(prefix) || spaces.children.claims.overlapping(prefix).some(isUsed),
      within: (prefixes) => overlapsOf([...prefixes], wanted.prefixes),
    };
  }

  /**
   * Marks as abandoned the space that the domain has withdrawn, on an operator's command or after a clash, so that it
   * is not claimed again.
   */
  private noteWithdrawals(space: AddressSpace, { now }: Review): void {
    const { spaces, lapses } = this.context;
    if (!space.claims.hasCuts) return;
    for (const withdraw of space.claims.of(spaces.domain)) {
      if (!space.claims.cutsHeldSpace(withdraw) || this.seenWithdrawals.has(withdraw)) continue;
      this.seenWithdrawals.add(withdraw);
      const isNewer = ({ timestamp }: Need): boolean => timestamp > withdraw.timestamp;
      const again = [...heldIn([space], spaces, now), ...this.listed().filter(isNewer)];
      const lapsedSince = lapses.in(space)?.overlapping(withdraw).filter(isNewer) ?? [];
      const prefix: Prefix = { address: withdraw.address, length: withdraw.length };
      lapses.lose(
        space === spaces.children ? 'local' : 'managed',
        without([prefix], [...again, ...lapsedSince]),
      );
    }
  }

  private updateLists(isLeaf: boolean, review: Review): void {
    const { spaces, lapses, settings } = this.context;
    const known = spaces.upper.map(({ parent }) => parent).filter((parent) => parent !== settings.domain);
    const all = [...this.managed.needs, ...this.local.needs];
    for (const parent of new Set([...known, ...lapses.tables.keys(), ...(isLeaf ? [] : [settings.domain])]))
      this.lists.update(
        parent,
        all.filter((need) => need.parent === parent),
        review,
      );
  }

  /** Returns the prefixes that this node's latest need lists name as used but not held, in address order. */
  private listed(): OwnNeed[] {
    return [...this.context.lapses.tables.keys()]
      .flatMap((parent) => this.lists.last(parent)?.needs.map((need) => ({ ...need, parent })) ?? [])
      .sort(comparePrefixes);
  }
}

/**
 * Returns the domain's leases as the users of an address set. If leases may be missing (`isUnsure`), every lapsed
 * prefix counts as in use.
 */
export function leaseUsers(
  neededIn: (prefixes: readonly Prefix[], limit: number) => readonly Prefix[] | undefined,
  isUnsure: boolean,
): Users {
  return {
    touch: (prefix) => isUnsure || neededIn([prefix], 1)?.length !== 0,
    within: (prefixes) => neededIn(prefixes, MAX_LAPSES),
  };
}

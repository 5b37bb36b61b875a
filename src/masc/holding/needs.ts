// The space that the local domain does not hold, and that its leases or its descendants use (see claims/lapses.ts).
//
// A lapsed prefix that is still in use is needed whole, so that the domain gets back what it had. Any other address
// that is in use is needed by itself. A need ends for good once an operator or another domain has taken its addresses.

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

/** A need of the local domain, with the parent that it is to be claimed from. */
export interface OwnNeed extends Need {
  readonly parent: Identifier;
}

/** Those who use an address set: leases, or children. */
export interface Users {
  /** Whether they use any of a prefix, or may. */
  touch(prefix: Prefix): boolean;
  /** What they use of these prefixes. Undefined while that is not known. */
  within(prefixes: readonly Prefix[]): readonly Prefix[] | undefined;
}

/** What one address set needs. */
export interface SetNeeds {
  readonly needs: readonly OwnNeed[];
  readonly users: Pick<Users, 'touch'>;
}

/** What a review tells `Needs` of the domain. */
interface Situation {
  readonly isLeaf: boolean;
  readonly leases: Users;
  /** Whether this node has lost state, and cannot yet tell what its children and its own leases use. */
  readonly lacksUsers: boolean;
  readonly demand: readonly Demand[];
  readonly pools: readonly Prefix[];
}

const NOTHING: SetNeeds = { needs: [], users: { touch: () => false } };

/** Works out the domain's needs at each review, and keeps this node's need lists up to date. */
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
    const own = this.needsOf(isLeaf ? above : below, unheld, leases, isLeaf, lapses.abandoned, review);
    if (isLeaf) [this.managed, this.local] = [{ needs: own.needs, users: leases }, NOTHING];
    else {
      const children = this.children(own.needs, situation, review);
      const excluded = without([...settings.exclude], exactPrefixes(situation.demand, 'children'));
      const gaps = without([...pools], managed);
      // An exclusion ends the need for space that the domain would have to claim.
      lapses.lose('managed', excluded.length > 0 ? (children.within(overlapsOf(gaps, excluded)) ?? []) : []);
      const { needs } = this.needsOf(without(above, excluded), gaps, children, true, excluded, review);
      [this.managed, this.local] = [
        { needs, users: children },
        { needs: own.needs, users: leases },
      ];
    }
    this.awaited = aggregate(without(own.awaited, lapses.abandoned));
    this.updateLists(isLeaf, review);

    // A lapse or a list that still names abandoned space would bring the need back.
    const named = new PrefixSet(lapses.abandoned.length > 0 ? [...above, ...below, ...this.listed()] : []);
    const isRemembered = (prefix: Prefix): boolean => named.touches(prefix) || leases.touch(prefix);
    if (lapses.abandoned.length > 0)
      lapses.setAbandoned(without([...lapses.abandoned], local).filter(isRemembered));
  }

  /**
   * What the users of one set need: its `lapsed` prefixes, and single addresses in the `unheld` space outside `barred`.
   * `awaited` also has what is not asked for yet.
   */
  private needsOf(
    lapsed: readonly Lapse[],
    unheld: readonly Prefix[],
    users: Users,
    isUpper: boolean,
    barred: readonly Prefix[],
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
    // What a node is about to learn from its peers may show that the domain holds these addresses after all.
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
   * A lapsed prefix is claimed again from the parent that it came from, unless that is a former one (§12.5), or another
   * has taken its place. That other one then offers the addresses, and knows nothing of the old parent there.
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

  /** Another parent of this domain is no rival: it holds the addresses so that it can offer them. */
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

  /** The users of the managed set of a domain with children. Its own local needs are among them (§12.2). */
  private children(own: readonly Need[], { lacksUsers }: Situation, { now }: Review): Users {
    const { spaces, lapses, settings } = this.context;
    const table = lapses.of(settings.domain);
    const wanted = new PrefixSet([
      ...own,
      ...this.childClaims.withinQuotas([...table.lapses, ...table.needs], now),
    ]);
    // A child's claim stays in the cache for a while after it has run out, whether or not the child has given it up.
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

  /** Space that the domain has withdrawn, at an operator's word or after a clash, is not to be claimed again. */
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

  /** The needs in this node's last lists, in address order. */
  private listed(): OwnNeed[] {
    return [...this.context.lapses.tables.keys()]
      .flatMap((parent) => this.lists.last(parent)?.needs.map((need) => ({ ...need, parent })) ?? [])
      .sort(comparePrefixes);
  }
}

/** The domain's leases as users. A node that is not sure of them takes all of its lapsed space to be in use. */
export function leaseUsers(
  neededIn: (prefixes: readonly Prefix[], limit: number) => readonly Prefix[] | undefined,
  isUnsure: boolean,
): Users {
  return {
    touch: (prefix) => isUnsure || neededIn([prefix], 1)?.length !== 0,
    within: (prefixes) => neededIn(prefixes, MAX_LAPSES),
  };
}

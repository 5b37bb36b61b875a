import type { Identifier } from '../../address/identifier.js';
import { covers, overlaps, type Prefix } from '../../address/prefix.js';
import { overlapsOf, PrefixSet, spanOf, totalSize, without } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import { isHeld } from '../compare.js';
import { TLD_ID } from '../settings.js';
import type { Lapse, Need, NeedList, ParentPools, Revocation } from '../wire/lapses.js';
import type { ClaimCache } from './cache.js';

/**
 * A table keeps at most this many lapses, and as many needs (lapses.ts defines both). It refuses further ones, so that
 * a flood of new records cannot push out the old.
 */
export const MAX_LAPSES = 50_000;
const MAX_LISTS = 10_000;
/** A table keeps at most this many revocations, and drops the one with the earliest time to make room. */
const MAX_REVOCATIONS = 1000;

/** A DomainNeed is a need (space that a domain uses but does not hold), together with the ID of that domain. */
export type DomainNeed = Need & { readonly domain: Identifier };

/** A lapse table reads the rest of its node's state, and reports its changes, through its owner. */
interface TableOwner {
  /** Returns the claims in the table's address space, or undefined if the node does not know that space. */
  claims(): ClaimCache | undefined;
  /**
   * Each node reports the space that it uses but does not hold in a need list (see lapses.ts). A node whose list is
   * older than its domain's newest complete list by more than this time counts as gone, and its list is dropped.
   */
  listLifetime(): Seconds;
  /** Reports lapsed space that its holder has lost, to a revocation or to another domain. */
  taken(lapses: readonly Lapse[]): void;
  changed(): void;
}

/**
 * A lapse table holds the lapses, need lists and revocations of one address space, and applies their effects on each
 * other. lapses.ts defines those terms. The table keeps these invariants, which simulator/invariants/node-state.ts
 * checks:
 *
 * - The lapses are in address order and never overlap, because `overlapping` finds them by binary search.
 * - Every record has the table's `parent`, by which it is filed again after a restart.
 * - Each node of a domain has at most one need list, and `needCount` is the number of needs in all lists.
 */
export class LapseTable {
  /** The lapsed prefixes of this space. Where those of two holders would overlap, `outranks` decides which stays. */
  lapses: Lapse[] = [];
  revocations: Revocation[] = [];
  pools: ParentPools | undefined;
  private readonly listsByDomain = new Map<Identifier, NeedList[]>();
  private readonly neededBy = new WeakMap<NeedList, PrefixSet>();
  private needCount = 0;
  private cachedNeeds: DomainNeed[] | undefined;

  constructor(
    readonly parent: Identifier,
    private readonly owner: TableOwner,
  ) {}

  /** Whether no prefix has lapsed here and no domain uses space that it does not hold, which is the usual state. */
  get isIdle(): boolean {
    return this.lapses.length + this.needCount === 0;
  }

  get lists(): NeedList[] {
    return [...this.listsByDomain.values()].flat();
  }

  /** The space that domains say they use without holding it, less the parts that have been revoked. */
  get needs(): readonly DomainNeed[] {
    if (this.needCount === 0) return [];
    this.cachedNeeds ??= this.lists.flatMap(({ domain, needs }) =>
      needs.flatMap((need) => without([{ ...need, domain }], this.revoked(domain, need))),
    );
    return this.cachedNeeds;
  }

  listsOf(domain: Identifier): readonly NeedList[] {
    return this.listsByDomain.get(domain) ?? [];
  }

  overlapping(prefix: Prefix): Lapse[] {
    return this.lapses.slice(...spanOf(this.lapses, prefix));
  }

  /** Returns the revocations that end some or all of a domain's claim, lapse or need. */
  revoked(domain: Identifier, need: Need): Revocation[] {
    return this.revocations.filter(
      (revocation) =>
        (revocation.domain === domain || revocation.domain === TLD_ID) &&
        revocation.time >= need.timestamp &&
        overlaps(revocation, need),
    );
  }

  /**
   * Returns the parts of a lapsed prefix that its holder has not given up. A holder gives a part up by leaving it out
   * of its nodes' need lists (see lapses.ts).
   */
  notGivenUp(lapse: Lapse): Lapse[] {
    const lists = this.listsOf(lapse.domain);
    const isSince = ({ time }: NeedList): boolean => time >= lapse.end;
    // Only a list that was made after the prefix ran out shows whether a node still needs it, so each of the holder's
    // nodes must have made one. A list with node ID 0 speaks for the whole domain.
    const own = lists.filter(({ node }) => node !== 0);
    const isAnswered =
      lists.some((list) => list.node === 0 && isSince(list)) || (own.length > 0 && own.every(isSince));
    if (!isAnswered || !lists.every((list) => list.isComplete)) return [lapse];
    return overlapsOf(
      [lapse],
      lists.flatMap((list) => this.needsIn(list).overlapping(lapse)),
    );
  }

  /** Records a lapse, and returns those parts of it that were not known before and still stand. */
  addLapse(lapse: Lapse, now: Seconds): Lapse[] {
    const later = this.overlapping(lapse).filter((other) => !outranks(lapse, other));
    // A peer may send an old lapse again. The parts for which the same holder has a later lapse are ignored, so that
    // they are not reported as space that the holder has lost.
    const unknown = without(
      [lapse],
      later.filter(({ domain }) => domain === lapse.domain),
    );
    const standing = unknown.flatMap((part) => this.standing(part, now));
    this.owner.taken(overlapsOf(standing, othersThan(lapse, later)));
    const news = this.lapses.length < MAX_LAPSES ? without(standing, later) : [];
    for (const part of news) {
      const [start, end] = spanOf(this.lapses, part);
      const earlier = this.lapses.slice(start, end);
      this.owner.taken(overlapsOf(othersThan(lapse, earlier), [part]));
      const pieces = [part, ...without(earlier, [part])].sort((a, b) => (a.address < b.address ? -1 : 1));
      this.lapses.splice(start, end - start, ...pieces);
      this.owner.changed();
    }
    return news;
  }

  /**
   * Records a need list in place of its node's earlier one. Returns false if the list is not newer, or does not fit.
   */
  addList(list: NeedList): boolean {
    const before = this.listsOf(list.domain);
    // Two copies of one need list differ if a scope boundary has removed prefixes from one. The fuller copy is kept.
    const isFuller = (old: NeedList): boolean =>
      (totalSize(list.needs) - totalSize(old.needs) || Number(list.isComplete) - Number(old.isComplete)) > 0;
    const old = before.find(({ node }) => node === list.node);
    if (old && (old.time > list.time || (old.time === list.time && !isFuller(old)))) return false;
    if (before.length === 0 && this.listsByDomain.size >= MAX_LISTS) return false;
    const after = this.current([...before.filter(({ node }) => node !== list.node), list]);
    const isTooLarge = after.length > 256 || this.needCount + count(after) - count(before) > MAX_LAPSES;
    if (!after.includes(list) || isTooLarge) return false;
    this.setLists(list.domain, after);
    return true;
  }

  /** Records a revocation. Returns false if a known one includes it, or if it is too old for a full table. */
  addRevocation(revocation: Revocation): boolean {
    const includes = (a: Revocation, b: Revocation): boolean =>
      a.domain === b.domain && a.time >= b.time && covers(a, b);
    if (this.revocations.some((other) => includes(other, revocation))) return false;
    const all = [...this.revocations.filter((other) => !includes(revocation, other)), revocation];
    this.revocations = all.sort((a, b) => a.time - b.time).slice(-MAX_REVOCATIONS);
    this.cachedNeeds = undefined;
    this.owner.changed();
    return this.revocations.includes(revocation);
  }

  /** Drops the parts of lapses that have been given up, revoked, or won by a claim since they lapsed. */
  prune(now: Seconds): void {
    if (this.lapses.length === 0) return;
    const left = this.lapses.flatMap((lapse) => this.standing(lapse, now));
    if (left.length === this.lapses.length && left.every((lapse, at) => lapse === this.lapses[at])) return;
    this.lapses = left;
    this.owner.changed();
  }

  /**
   * Drops the records that are dated after `time`. A clock that ran far ahead made them, and they would outrank real
   * ones.
   */
  dropAfter(time: Seconds): void {
    for (const [domain, lists] of this.listsByDomain) {
      const past = lists.filter((list) => list.time <= time);
      if (past.length < lists.length) this.setLists(domain, past);
    }
    if (this.pools && this.pools.time > time) this.pools = { ...this.pools, time: 0 };
    const size = this.lapses.length + this.revocations.length;
    this.lapses = this.lapses.filter(({ timestamp }) => timestamp <= time);
    this.revocations = this.revocations.filter((revocation) => revocation.time <= time);
    this.cachedNeeds = undefined;
    if (this.lapses.length + this.revocations.length < size) this.owner.changed();
  }

  /**
   * Returns the parts of a lapse that have not been given up, revoked or won by a claim. An unchanged lapse comes back
   * as the same object, which `prune` relies on.
   */
  private standing(lapse: Lapse, now: Seconds): Lapse[] {
    const holders = (this.owner.claims()?.overlapping(lapse) ?? []).filter(
      (entry) => isHeld(entry) && entry.occupies && entry.heldUntil > Math.min(lapse.end, now),
    );
    const ownAgain = holders.filter(({ domain }) => domain === lapse.domain);
    const wanted = without(this.notGivenUp(lapse), ownAgain);
    const takers = [...othersThan(lapse, holders), ...this.revoked(lapse.domain, lapse)];
    this.owner.taken(overlapsOf(wanted, takers));
    const left = without(wanted, takers);
    return left.length === 1 && left[0]?.length === lapse.length ? [lapse] : left;
  }

  /**
   * Filters one domain's need lists, leaving out those that are older than its newest complete list by more than
   * `listLifetime`. The nodes that made those lists count as gone.
   */
  private current(lists: readonly NeedList[]): NeedList[] {
    const newest = Math.max(...lists.map(({ isComplete, time }) => (isComplete ? time : -Infinity)));
    return lists.filter(({ time }) => time >= newest - this.owner.listLifetime());
  }

  private setLists(domain: Identifier, lists: NeedList[]): void {
    this.needCount += count(lists) - count(this.listsOf(domain));
    if (lists.length > 0) this.listsByDomain.set(domain, lists);
    else this.listsByDomain.delete(domain);
    this.cachedNeeds = undefined;
    this.owner.changed();
  }

  private needsIn(list: NeedList): PrefixSet {
    const needs = this.neededBy.get(list) ?? new PrefixSet(list.needs);
    this.neededBy.set(list, needs);
    return needs;
  }
}

function count(lists: readonly NeedList[]): number {
  return lists.reduce((sum, { needs }) => sum + needs.length, 0);
}

/**
 * Whether lapse `a` takes precedence over lapse `b` on the same addresses. A prefix that was certainly held beats one
 * that may never have been won. Next, the prefix that ran out later wins. A tie goes to the smaller domain ID, so that
 * every node chooses alike.
 */
function outranks(a: Lapse, b: Lapse): boolean {
  if (Boolean(a.wasPending) !== Boolean(b.wasPending)) return !a.wasPending;
  return a.end === b.end ? a.domain < b.domain : a.end > b.end;
}

function othersThan<T extends { readonly domain: Identifier }>({ domain }: Lapse, items: readonly T[]): T[] {
  return items.filter((item) => item.domain !== domain);
}

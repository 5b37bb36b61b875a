import type { Identifier } from '../../address/identifier.js';
import { covers, overlaps, type Prefix } from '../../address/prefix.js';
import { overlapsOf, PrefixSet, spanOf, without } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import { isHeld } from '../compare.js';
import { TLD_ID } from '../settings.js';
import type { Lapse, Need, NeedList, ParentPools, Revocation } from '../wire/lapses.js';
import type { ClaimCache } from './cache.js';

/** A table keeps so many lapses and so many needs. It refuses more, so noise cannot push out what is there. */
export const MAX_LAPSES = 50_000;
const MAX_LISTS = 10_000;
/** Past this number, the oldest revocation is dropped. */
const MAX_REVOCATIONS = 1000;

/** A need, with the domain that has it. */
export type DomainNeed = Need & { readonly domain: Identifier };

/** What a table needs of the node that it is part of. */
interface TableOwner {
  /** The claims in the table's address space, if the node knows that space. */
  claims(): ClaimCache | undefined;
  /** How much older than its domain's newest complete list a list may be before its node counts as gone. */
  listLifetime(): Seconds;
  /** A revocation or another domain has taken these parts from their holders. */
  taken(lapses: readonly Lapse[]): void;
  changed(): void;
}

/**
 * The lapses, need lists and revocations of one address space, and what they do to each other. Nodes that have heard
 * the same of these, in any order, end up with the same table. lapses.ts explains the words.
 */
export class LapseTable {
  /** The lapses are in address order and never overlap: of two holders, the later one counts. */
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

  /** Whether nothing has lapsed and nothing is needed, which is the usual state. */
  get isIdle(): boolean {
    return this.lapses.length + this.needCount === 0;
  }

  get lists(): NeedList[] {
    return [...this.listsByDomain.values()].flat();
  }

  /** The needs of all domains, less what has been revoked. */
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

  /** The revocations that end some of a domain's claim, lapse or need. */
  revoked(domain: Identifier, need: Need): Revocation[] {
    return this.revocations.filter(
      (revocation) =>
        (revocation.domain === domain || revocation.domain === TLD_ID) &&
        revocation.time >= need.timestamp &&
        overlaps(revocation, need),
    );
  }

  /** What is left of a lapse once all that its holder has given up is taken out. */
  notGivenUp(lapse: Lapse): Lapse[] {
    const lists = this.listsOf(lapse.domain);
    const isSince = ({ time }: NeedList): boolean => time >= lapse.end;
    // The prefix runs out at each node by that node's own clock, so only a later list shows what its leases need.
    const own = lists.filter(({ node }) => node !== 0);
    const isAnswered =
      lists.some((list) => list.node === 0 && isSince(list)) || (own.length > 0 && own.every(isSince));
    if (!isAnswered || !lists.every((list) => list.isComplete)) return [lapse];
    return overlapsOf(
      [lapse],
      lists.flatMap((list) => this.needsIn(list).overlapping(lapse)),
    );
  }

  /** Returns the parts of the lapse that are news. */
  addLapse(lapse: Lapse, now: Seconds): Lapse[] {
    const later = this.overlapping(lapse).filter((other) => !outranks(lapse, other));
    // An old lapse that a peer hands back must not cost its holder what it has held since.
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

  /** Returns whether the list is news. */
  addList(list: NeedList): boolean {
    const before = this.listsOf(list.domain);
    if (before.some(({ node, time }) => node === list.node && time >= list.time)) return false;
    if (before.length === 0 && this.listsByDomain.size >= MAX_LISTS) return false;
    const after = this.current([...before.filter(({ node }) => node !== list.node), list]);
    const isTooLarge = after.length > 256 || this.needCount + count(after) - count(before) > MAX_LAPSES;
    if (!after.includes(list) || isTooLarge) return false;
    this.setLists(list.domain, after);
    return true;
  }

  /** Returns whether the revocation is news. */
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

  /** Drops what has been given up, revoked or claimed since it lapsed. */
  prune(now: Seconds): void {
    if (this.lapses.length === 0) return;
    const left = this.lapses.flatMap((lapse) => this.standing(lapse, now));
    if (left.length === this.lapses.length && left.every((lapse, at) => lapse === this.lapses[at])) return;
    this.lapses = left;
    this.owner.changed();
  }

  /** Drops what a clock that ran far ahead has left here, because it would outrank all that follows. */
  dropAfter(time: Seconds): void {
    for (const [domain, lists] of this.listsByDomain) {
      const past = lists.filter((list) => list.time <= time);
      if (past.length < lists.length) this.setLists(domain, past);
    }
    const size = this.lapses.length + this.revocations.length;
    this.lapses = this.lapses.filter(({ timestamp }) => timestamp <= time);
    this.revocations = this.revocations.filter((revocation) => revocation.time <= time);
    this.cachedNeeds = undefined;
    if (this.lapses.length + this.revocations.length < size) this.owner.changed();
  }

  /** The parts of a lapse that still stand. If that is all of it, the result holds the same object. */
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

  /** Those of a domain's lists whose nodes are still there. */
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
 * Whether lapse `a` counts over lapse `b` on the same addresses. A prefix that was certainly held counts over one
 * that may never have been won, and then the one that ran out later. A tie goes to the smaller domain ID, so that
 * every node chooses alike.
 */
function outranks(a: Lapse, b: Lapse): boolean {
  if (Boolean(a.wasPending) !== Boolean(b.wasPending)) return !a.wasPending;
  return a.end === b.end ? a.domain < b.domain : a.end > b.end;
}

function othersThan<T extends { readonly domain: Identifier }>({ domain }: Lapse, items: readonly T[]): T[] {
  return items.filter((item) => item.domain !== domain);
}

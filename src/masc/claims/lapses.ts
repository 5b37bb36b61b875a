// RFC 2909 frees a prefix when its lifetime ends (§4.2), but equipment goes on sending for years. This part of the
// extension keeps such space for its holder, through an outage of any length.
//
//   lapse        A prefix that ran out before its holder had given it up. Every node of that address space records it:
//                the holder, the parent and the siblings. It ends when somebody holds the addresses again,
//                when it is revoked, or when the holder gives it up.
//   need         Space that a domain does not hold, although its kept leases or its descendants use it.
//   need list    All that one node needs. It is passed on as claims are. A lapse that no list of its domain names has
//                been given up, once all of those lists are complete and newer than the lapse.
//   revocation   An end to the lapses and needs in a prefix, because an operator has released it or has forgotten a
//                domain, or because the parent cannot have it any more.
//
// A connected holder that lets a prefix run out sends a new list at once. The others would record the lapse only
// `clock-skew` later, so ordinary churn leaves nothing behind.
//
// lapse-table.ts has the rules, and lapse-exchange.ts the messages. holding/needs.ts works out the local domain's needs.

import type { Identifier } from '../../address/identifier.js';
import { overlaps, type Prefix } from '../../address/prefix.js';
import { aggregate, sameAddresses } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import { endOf, isHeld, isPending } from '../compare.js';
import { type NodeSettings, type Timers, TLD_ID } from '../settings.js';
import type { LapseRecords, StoredClaim } from '../storage.js';
import type { Lapse, LapseAttribute, Need, NeedList, Revocation } from '../wire/lapses.js';
import type { AddressSpace } from './address-space.js';
import type { AddressSpaces } from './address-spaces.js';
import type { Entry } from './entry.js';
import { LapseTable } from './lapse-table.js';
import type { Source } from './set-aside.js';

/** News is an attribute that is to be passed on once it is saved, with the session that it came from, if any. */
interface News {
  readonly attribute: LapseAttribute;
  readonly from?: Source | undefined;
}

/**
 * Returns the greatest age that a running node's need list can reach, given that a node with internal peers sends a new
 * list every waiting period.
 */
export function longestListAge({ waitingPeriod, clockSkew }: Timers): Seconds {
  return waitingPeriod + 2 * clockSkew + 2;
}

/**
 * Lapses holds what a node remembers of space that is in use without a claim, with one table for each address space.
 */
export class Lapses {
  /** The tables are keyed by the parent's domain ID. The local domain's own ID stands for the space of its children. */
  readonly tables = new Map<Identifier, LapseTable>();
  readonly news: News[] = [];
  /** The addresses that the node has lost or given up. It does not claim them again, even if it has leases in them. */
  abandoned: readonly Prefix[] = [];
  private cachedRecords: LapseRecords | undefined;
  private savedRecords: LapseRecords | undefined;
  private readonly recorded = new WeakSet<Entry>();

  constructor(
    private readonly spaces: AddressSpaces,
    private readonly settings: () => NodeSettings,
  ) {
    this.savedRecords = this.records;
  }

  /** The records to save. The getter returns the same object until something changes, which `isSaved` relies on. */
  get records(): LapseRecords {
    if (this.cachedRecords) return this.cachedRecords;
    const tables = [...this.tables.values()];
    this.cachedRecords = {
      lapses: tables.flatMap(({ lapses }) => lapses),
      needLists: tables.flatMap(({ lists }) => lists),
      revocations: tables.flatMap(({ revocations }) => revocations),
      parentPools: tables.flatMap(({ pools }) => pools ?? []),
      abandoned: this.abandoned,
    };
    return this.cachedRecords;
  }

  get isSaved(): boolean {
    return this.cachedRecords === this.savedRecords;
  }

  saved(): void {
    this.savedRecords = this.records;
  }

  changed(): void {
    this.cachedRecords = undefined;
  }

  restore(records: LapseRecords): void {
    for (const lapse of records.lapses) this.of(lapse.parent).lapses.push(lapse);
    for (const list of records.needLists) this.of(list.parent).addList(list);
    for (const revocation of records.revocations) this.of(revocation.parent).revocations.push(revocation);
    for (const pools of records.parentPools) this.of(pools.parent).pools = pools;
    this.abandoned = records.abandoned;
    this.cachedRecords = this.savedRecords = records;
  }

  of(parent: Identifier): LapseTable {
    let table = this.tables.get(parent);
    if (!table) {
      table = new LapseTable(parent, {
        claims: () => this.spaceOf(parent)?.claims,
        listLifetime: () => 2 * longestListAge(this.settings().timers),
        taken: (lapses) =>
          this.lose(
            parent === this.spaces.domain ? 'local' : 'managed',
            lapses.filter(({ domain }) => domain === this.spaces.domain),
          ),
        changed: () => this.changed(),
      });
      this.tables.set(parent, table);
    }
    return table;
  }

  /**
   * Returns the lapse table of an address space, if it has one. The space of claims whose parent is unknown never has.
   */
  in(space: AddressSpace): LapseTable | undefined {
    return this.spaceOf(space.parent) === space ? this.tables.get(space.parent) : undefined;
  }

  spaceOf(parent: Identifier): AddressSpace | undefined {
    return parent === this.spaces.domain ? this.spaces.children : this.spaces.find(parent);
  }

  /** Returns the lapses of other domains than `domain` that overlap `prefix`, and so stand in its way. */
  against(domain: Identifier, space: AddressSpace, prefix: Prefix): Lapse[] {
    return (this.in(space)?.overlapping(prefix) ?? []).filter((lapse) => lapse.domain !== domain);
  }

  /** Records a lapse for each of these entries of a space that has run out by `time`. */
  noteRunOut(space: AddressSpace, entries: Iterable<Entry>, time: Seconds, now: Seconds): void {
    if (this.spaceOf(space.parent) !== space) return;
    for (const entry of entries) {
      if (!entry.occupies || entry.heldUntil > time || this.recorded.has(entry)) continue;
      // The origin of a pending claim may have been cut off, won it by silence (§5.1), and leased from it.
      const wasPending = isPending(entry);
      if (wasPending && (entry.domain === this.spaces.domain || this.settings().winBy === 'confirmation'))
        continue;
      this.recorded.add(entry);
      this.add({ ...lapseOf(entry, space.parent, entry.heldUntil), ...(wasPending && { wasPending }) }, now);
    }
  }

  /**
   * Records lapses for those of the local domain's prefixes that have run out. Their times are by this domain's own
   * clock, so there is no wait for `clock-skew`.
   */
  noteOwn(now: Seconds): void {
    const { all, domain } = this.spaces;
    for (const space of all) this.noteRunOut(space, space.claims.of(domain), now, now);
  }

  /**
   * Records lapses for a reconnecting domain's prefixes that have just run out, without waiting for `clock-skew`. If
   * that domain's clock is ahead it would refuse the old claims, but it accepts the lapses.
   */
  noteReturn(domain: Identifier, now: Seconds): void {
    for (const space of this.spaces.all) {
      const theirs = space.claims.expiring(now).filter((entry) => entry.domain === domain && isHeld(entry));
      this.noteRunOut(space, theirs, now, now);
    }
  }

  prune(now: Seconds): void {
    for (const table of this.tables.values()) table.prune(now);
  }

  /** Records a lapse for a claim that has run out, when this node cannot tell whether the origin held it to the end. */
  noteUncertain(claim: StoredClaim, now: Seconds): void {
    this.add({ ...lapseOf(claim, claim.parent, endOf(claim)), wasPending: true }, now);
  }

  /**
   * Records a lapse, and queues it to be passed on. Like `addList` and `revoke`, it returns whether anything was new.
   */
  add(lapse: Lapse, now: Seconds, from?: Source): boolean {
    // If a peer reports a lapse of the local domain that is unknown here, this node seems to have lost state. To avoid
    // a false alarm, it first records the lapses that its own caches show.
    if (from && lapse.domain === this.spaces.domain) this.noteOwn(now);
    const news = this.of(lapse.parent).addLapse(lapse, now);
    // A holder does not announce its own lapse. The other nodes learn from its need list whether it still uses the
    // prefix, so they never record a lapse for a prefix that it has given up.
    if (from || lapse.domain !== this.spaces.domain)
      for (const part of news) this.news.push({ attribute: { kind: 'lapse', ...part }, from });
    return news.length > 0;
  }

  addList(list: NeedList, from?: Source): boolean {
    const isNews = this.of(list.parent).addList(list);
    if (isNews)
      this.news.push({ attribute: { kind: 'need-list', ...list, offset: 0, hasMore: false }, from });
    return isNews;
  }

  revoke(revocation: Revocation, from?: Source): boolean {
    const isNews = this.of(revocation.parent).addRevocation(revocation);
    if (isNews) this.news.push({ attribute: { kind: 'revocation', ...revocation }, from });
    return isNews;
  }

  /**
   * Records that the local domain will not get these prefixes back, so its leases must move out. If the prefixes were
   * `managed` space, and not just `local` space, the children's use of them is revoked too.
   */
  lose(set: 'managed' | 'local', prefixes: readonly Prefix[]): void {
    if (prefixes.length === 0) return;
    this.setAbandoned([...this.abandoned, ...prefixes]);
    if (set === 'local') return;
    for (const prefix of aggregate(prefixes)) this.revokeBelow(prefix);
  }

  setAbandoned(prefixes: readonly Prefix[]): void {
    const abandoned = aggregate(prefixes);
    if (sameAddresses(abandoned, this.abandoned)) return;
    this.abandoned = abandoned;
    this.changed();
  }

  /**
   * Revokes the children's use of a prefix. The revocation takes the timestamp of the newest claim, lapse or need
   * there, so that what it ends does not depend on this node's clock.
   */
  private revokeBelow(prefix: Prefix): void {
    const { children, domain: parent } = this.spaces;
    const table = this.of(parent);
    const uses: Need[] = [
      ...children.claims.overlapping(prefix).filter(({ occupies }) => occupies),
      ...table.overlapping(prefix),
      ...table.needs.filter((need) => overlaps(need, prefix)),
    ];
    if (uses.length === 0) return;
    const time = uses.reduce((latest, { timestamp }) => Math.max(latest, timestamp), 0);
    this.revoke({ ...prefix, parent, domain: TLD_ID, time });
  }
}

function lapseOf(
  { address, length, domain, timestamp }: Need & { domain: Identifier },
  parent: Identifier,
  end: Seconds,
): Lapse {
  return { address, length, parent, domain, timestamp, end };
}

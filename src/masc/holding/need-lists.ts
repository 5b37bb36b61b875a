import type { Identifier } from '../../address/identifier.js';
import { samePrefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import type { Context } from '../claims/context.js';
import { type LapseExchange, spaceOf } from '../claims/lapse-exchange.js';
import { type LapseTable, MAX_LAPSES } from '../claims/lapse-table.js';
import { longestListAge } from '../claims/lapses.js';
import type { Session } from '../session/session.js';
import { hasInternalPeer, isConfiguredParent, patience, settlingTime, TLD_ID } from '../settings.js';
import { Role } from '../wire/claim.js';
import type { Need, NeedList } from '../wire/lapses.js';
import type { Review } from './review.js';

/**
 * The most prefixes in one need list (see claims/lapses.ts). A list that had to be cut short is never marked complete,
 * since a complete list gives up what it does not name.
 */
const MAX_NEEDS = MAX_LAPSES / 2;

/**
 * Makes this node's need lists, which name the space that it uses but its domain does not hold (see claims/lapses.ts).
 * It decides when a new list is due, and whether that list may be marked complete. A complete list gives up every
 * lapsed prefix that it does not name.
 */
export class NeedLists {
  /** For each parent, the last need list made since this node started, and when it was made, on the monotonic clock. */
  private readonly made = new Map<Identifier, { list: NeedList; at: Seconds }>();

  constructor(
    private readonly context: Context,
    private readonly exchange: LapseExchange,
    private readonly uptime: () => Seconds,
  ) {}

  /** Whether every connected peer has sent all that it knows, and the other peers have had time to connect. */
  hasHeardPeers(review: Review): boolean {
    const { flooding, settings } = this.context;
    const wait = flooding.sessions.size === 0 && settings.peers.length > 0 ? patience : settlingTime;
    if (!review.elapsed(wait(settings.timers) - this.uptime())) return false;
    for (const session of flooding.sessions)
      if (!review.elapsed(this.exchange.untilSpoken(session))) return false;
    return true;
  }

  /** Returns the newest need list under this node's ID in one parent's space. */
  last(parent: Identifier): NeedList | undefined {
    const { lapses, settings } = this.context;
    const lists = lapses.tables.get(parent)?.listsOf(settings.domain);
    return lists?.find(({ node }) => node === settings.node);
  }

  /** Makes a new need list for one parent's space, if the last list is out of date. */
  update(parent: Identifier, needs: readonly Need[], review: Review): void {
    const { lapses, settings, clock, flooding } = this.context;
    const table = lapses.of(parent);
    const newest = this.last(parent);
    // A running copy of this node, such as a cloned machine, makes need lists under the same node ID. The needs are
    // compared with this node's own last list, not with the newest, so that the two do not replace each other's lists
    // without end.
    const made = this.made.get(parent);
    const last = newest && made && made.list.time <= newest.time ? made.list : newest;
    const lapsed = table.lapses.filter(({ domain }) => domain === settings.domain);
    const hasOthers =
      hasInternalPeer(settings) || table.listsOf(settings.domain).length > Number(last === newest && !!last);
    // A node that is alone in its domain makes its first need list only once it needs space that the domain does not
    // hold, or a prefix of the domain has lapsed.
    if (!last && !hasOthers && needs.length + lapsed.length === 0) return;

    const coversDomain = needs.length <= MAX_NEEDS && this.hasAllInternalLists(table, review);
    const isComplete = coversDomain && !clock.doubt && this.hasHeardIn(parent, review);
    // A new need list is due if it would differ from the last in its needs or in being complete, or if it can give up a
    // prefix that has lapsed since the last one. In a domain of several nodes it is also repeated, to show that this
    // node is still there.
    const isDue =
      !last ||
      !sameNeeds(last.needs, needs.slice(0, MAX_NEEDS)) ||
      (last.isComplete ? !coversDomain : isComplete) ||
      (isComplete && lapsed.some(({ end }) => end > last.time && review.reached(end))) ||
      (hasOthers && !clock.doubt && review.reached(last.time + settings.timers.waitingPeriod));
    // A node that has lost its disk learns that it has run before when a peer hands back its old need list. An empty
    // first list would replace that old one, so it waits until the peers have been heard.
    const hasHeardAny = (): boolean =>
      this.hasHeardPeers(review) && (flooding.sessions.size > 0 || !hasOthers);
    if (!isDue || (!last && needs.length === 0 && !hasHeardAny())) return;
    // Need lists are ordered by their time in whole seconds, so more than one list a second would run ahead of the
    // clock.
    if (!review.elapsed((made?.at ?? -Infinity) + 1 - review.monotonic)) return;
    const list: NeedList = {
      parent,
      domain: settings.domain,
      node: settings.node,
      time: Math.max(Math.floor(review.now), (newest?.time ?? 0) + 1),
      isComplete,
      needs: needs
        .slice(0, MAX_NEEDS)
        .map(({ address, length, timestamp }) => ({ address, length, timestamp })),
    };
    if (lapses.addList(list)) this.made.set(parent, { list, at: review.monotonic });
  }

  /**
   * Whether each internal peer is connected and has sent a recent need list, which names the space that its leases
   * need. A peer whose software sends no need lists has only to be connected.
   */
  private hasAllInternalLists(table: LapseTable, review: Review): boolean {
    const { settings, flooding } = this.context;
    const { sessions } = flooding.internal;
    if (sessions.length < settings.peers.filter(({ localRole }) => localRole === Role.INTERNAL).length)
      return false;
    const lists = table.listsOf(settings.domain);
    const oldest = review.now - longestListAge(settings.timers);
    return sessions.every(
      (session) =>
        this.exchange.isOlder(session) ||
        lists.some(({ node, time }) => node === session.remoteNode && time >= oldest),
    );
  }

  /**
   * Whether this node has heard from a peer that knows the lapsed prefixes in one parent's space. A node that has lost
   * its disk must learn of its own before it marks a need list complete, which gives up any that the list does not
   * name.
   */
  private hasHeardIn(parent: Identifier, review: Review): boolean {
    const { settings, flooding } = this.context;
    const speaks = (session: Session): boolean =>
      session.peer.localRole === Role.INTERNAL || spaceOf(session, settings.domain) === parent;
    const hasParent = isConfiguredParent(settings, parent);
    return (
      this.hasHeardPeers(review) && (parent === TLD_ID || !hasParent || [...flooding.sessions].some(speaks))
    );
  }
}

function sameNeeds(a: readonly Need[], b: readonly Need[]): boolean {
  return (
    a.length === b.length &&
    a.every((need, at) => samePrefix(need, b[at] as Need) && need.timestamp === b[at]?.timestamp)
  );
}

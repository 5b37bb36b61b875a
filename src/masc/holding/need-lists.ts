import type { Identifier } from '../../address/identifier.js';
import { samePrefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import type { Context } from '../claims/context.js';
import { type LapseExchange, spaceOf } from '../claims/lapse-exchange.js';
import { type LapseTable, MAX_LAPSES } from '../claims/lapse-table.js';
import { longestListAge } from '../claims/lapses.js';
import type { Session } from '../session/session.js';
import { hasInternalPeer, patience, settlingTime, TLD_ID } from '../settings.js';
import { Role } from '../wire/claim.js';
import type { Need, NeedList } from '../wire/lapses.js';
import type { Review } from './review.js';

/** This node's own need lists: when a list is complete, and when a new one is due. */
export class NeedLists {
  /** The last list that this run has made for each parent, and when, on the monotonic clock. */
  private readonly made = new Map<Identifier, { list: NeedList; at: Seconds }>();

  constructor(
    private readonly context: Context,
    private readonly exchange: LapseExchange,
    private readonly uptime: () => Seconds,
  ) {}

  /** Whether every peer that is connected has sent all that it knows, and those that are not have had their chance. */
  hasHeardPeers(review: Review): boolean {
    const { flooding, settings } = this.context;
    const wait = flooding.sessions.size === 0 && settings.peers.length > 0 ? patience : settlingTime;
    if (!review.elapsed(wait(settings.timers) - this.uptime())) return false;
    for (const session of flooding.sessions)
      if (!review.elapsed(this.exchange.untilSpoken(session))) return false;
    return true;
  }

  last(parent: Identifier): NeedList | undefined {
    const { lapses, settings } = this.context;
    const lists = lapses.tables.get(parent)?.listsOf(settings.domain);
    return lists?.find(({ node }) => node === settings.node);
  }

  /** Makes a new list for a parent's space, if the last one no longer tells the truth. */
  update(parent: Identifier, needs: readonly Need[], review: Review): void {
    const { lapses, settings, clock, flooding } = this.context;
    const table = lapses.of(parent);
    const newest = this.last(parent);
    // A copy of this node makes lists under the same ID. The two must not outbid each other without end.
    const made = this.made.get(parent);
    const last = newest && made && made.list.time <= newest.time ? made.list : newest;
    const lapsed = table.lapses.filter(({ domain }) => domain === settings.domain);
    const hasOthers =
      hasInternalPeer(settings) || table.listsOf(settings.domain).length > Number(last === newest && !!last);
    // A node that is alone in its domain makes its first list only when it has something to say.
    if (!last && !hasOthers && needs.length + lapsed.length === 0) return;

    const isWhole = needs.length <= MAX_LAPSES / 2 && this.isWhole(table, review);
    const isComplete = isWhole && !clock.doubt && this.hasHeardIn(parent, review);
    const isDue =
      !last ||
      !sameNeeds(last.needs, needs.slice(0, MAX_LAPSES / 2)) ||
      (last.isComplete ? !isWhole : isComplete) ||
      (isComplete && lapsed.some(({ end }) => end > last.time && review.reached(end))) ||
      (hasOthers && !clock.doubt && review.reached(last.time + settings.timers.waitingPeriod));
    // A first list could replace the one that shows a node without its disk that it has run before.
    const hasHeardAny = (): boolean =>
      this.hasHeardPeers(review) && (flooding.sessions.size > 0 || !hasOthers);
    if (!isDue || (!last && needs.length === 0 && !hasHeardAny())) return;
    // Lists are ordered by whole seconds, so a quicker pace would run ahead of the clock.
    if (!review.elapsed((made?.at ?? -Infinity) + 1 - review.monotonic)) return;
    const list: NeedList = {
      parent,
      domain: settings.domain,
      node: settings.node,
      time: Math.max(Math.floor(review.now), (newest?.time ?? 0) + 1),
      isComplete,
      needs: needs
        .slice(0, MAX_LAPSES / 2)
        .map(({ address, length, timestamp }) => ({ address, length, timestamp })),
    };
    if (lapses.addList(list)) this.made.set(parent, { list, at: review.monotonic });
  }

  /** Whether each internal peer is connected and has a recent list of its own, which names what its leases need. */
  private isWhole(table: LapseTable, review: Review): boolean {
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

  /** A node that has lost its disk must hear of its lapses before it can give them up. */
  private hasHeardIn(parent: Identifier, review: Review): boolean {
    const { settings, flooding } = this.context;
    const speaks = (session: Session): boolean =>
      session.peer.localRole === Role.INTERNAL || spaceOf(session, settings.domain) === parent;
    const hasParent = settings.peers.some(
      ({ localRole, domain }) => localRole === Role.CHILD && domain === parent,
    );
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

import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import { overlaps } from '../../address/prefix.js';
import { isBeyond } from '../claims/boundary.js';
import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import { expiryOf, isHeld, isPending, names, winsOver } from '../compare.js';
import { isAtTop } from '../holding/bootup.js';
import { rivalsOf } from '../holding/collisions.js';
import type { Holdings } from '../holding/holdings.js';
import { stored } from '../holding/journal.js';
import type { Session } from '../session/session.js';
import { type PeerSettings, patience, TLD_ID } from '../settings.js';
import { ClaimType, Role } from '../wire/claim.js';
import type { Objection, Query } from '../wire/extension.js';

/** An arbiter confirms no more claims while this many confirmed ones await their outcome. */
const MAX_CONFIRMED = 10_000;

/** A node's neighbours for a query are the peers that it must ask before it answers. */
interface Neighbours {
  readonly sessions: Session[];
  /** There is an objection for each peer that would have to be asked, but is unreachable or cannot confirm claims. */
  readonly objections: Objection[];
}

/**
 * The arbiter is this node's part in a round of confirmation: which peers it asks in turn, and what it answers itself.
 */
export class Arbiter {
  /** The node ID that each peer had in its latest session, keyed by the peer's address. */
  readonly nodes = new Map<string, Identifier>();

  constructor(
    private readonly context: Context,
    private readonly holdings: Holdings,
    private readonly lacksPools: (session: Session) => boolean,
  ) {}

  get node(): Identifier {
    return this.context.settings.node;
  }

  arbitrates({ parent }: Query): boolean {
    return parent === this.context.settings.domain || parent === TLD_ID;
  }

  neighbours(query: Query): Neighbours {
    const { settings, flooding, clock } = this.context;
    const { parent, claim, isRenewal } = query;
    const up = new Map<string, Session>();
    for (const session of flooding.sessions)
      if (session.peer.localRole !== Role.SIBLING || session.parent === parent)
        up.set(session.peer.address, session);
    const result: Neighbours = { sessions: [], objections: [] };
    const ask = (isAsked: (peer: PeerSettings) => boolean, needed: readonly Objection['reason'][]): void => {
      for (const peer of settings.peers) {
        if (!isAsked(peer) || isBeyond(peer, claim)) continue;
        const session = up.get(peer.address);
        const reason = session ? 'plain' : 'unreachable';
        if (session?.isExtended) result.sessions.push(session);
        else if (needed.includes(reason)) result.objections.push(this.about(peer, reason));
      }
    };
    const met = query.isSearch && [...flooding.sessions].find(({ peer }) => peer.domain === claim.domain);
    if (met) return { sessions: [], objections: [this.about(met.peer, 'connected')] };
    const isInternal = ({ localRole }: PeerSettings): boolean => localRole === Role.INTERNAL;
    const isParent = ({ localRole, domain }: PeerSettings): boolean =>
      localRole === Role.CHILD && domain === parent;

    if (!this.arbitrates(query)) {
      // A query may enter the parent domain at any of its nodes, because those nodes then ask each other.
      const isDirect = settings.peers.some((peer) => isParent(peer) && up.has(peer.address));
      ask(isParent, isDirect ? ['plain'] : []);
      if (!isDirect) ask(isInternal, []);
    } else if (isRenewal) {
      // One arbiter's confirmation is enough for a renewal, so this node asks others only if it cannot confirm by
      // itself.
      if (this.holdings.journal.failure || clock.doubt) ask(isInternal, []);
    } else {
      // A Zone TLD (§4.5) may have a sibling under its parent that lies outside the zone. Such a sibling has no pools,
      // and so is not asked to confirm a claim in a pool.
      const outside = [...flooding.sessions].filter(
        (session) => session.parent !== TLD_ID && this.lacksPools(session),
      );
      const isTop = (peer: PeerSettings): boolean =>
        isAtTop(peer) && !outside.some((session) => session.peer === peer);
      ask(parent === TLD_ID ? isTop : isInternal, ['plain', 'unreachable']);
      if (parent === TLD_ID) return result;
      // A node that has lost state does not know what its children hold, so it objects until it has heard from each.
      const { uptime, recovery, bootup } = this.holdings;
      const { timers } = settings;
      for (const domain of query.isSearch ? [] : recovery.amnesia.awaited)
        result.objections.push({ ...this.own('unheard'), domain });
      // A node that started with no state also asks its children, whose claims may show that it has lost state.
      if (bootup.isNew && uptime < timers.waitingPeriod && !query.isSearch)
        ask(({ localRole }) => localRole === Role.PARENT, uptime < patience(timers) ? ['unreachable'] : []);
    }
    return result;
  }

  /** Confirms the query's claim and saves that fact, or returns the objection to it. */
  confirm({ parent, claim, isRenewal, isSearch }: Query): Objection | undefined {
    if (isSearch) return undefined;
    const { spaces, settings, clock, confirmed, setAside, lapses } = this.context;
    const { journal } = this.holdings;
    const now = clock.wall();
    const space = parent === TLD_ID ? spaces.find(TLD_ID) : spaces.children;
    if (!space) return this.own('not ready');
    if (clock.doubt) return this.own('clock');

    confirmed.prune(now - settings.timers.clockSkew);
    const named = space.claims.covering(claim).filter((other) => names(other, { ...other, ...claim }));
    const isEnded = named.some(({ type }) => type === ClaimType.WITHDRAW || type === ClaimType.CLAIM_DENIED);
    // If two nodes of the local domain claim the same space, each may mark the other's claim as ended, because it is
    // redundant. One of the claims must still be won, so such a claim can be confirmed unless it was withdrawn or
    // denied.
    const isOthers = claim.domain === settings.domain && claim.node !== settings.node;
    const entry = named.find(
      (other) => isPending(other) && other.node === claim.node && (other.occupies || (isOthers && !isEnded)),
    );
    // Another domain's claim is no reason to object if it is no older and loses the comparison of §5.1.1. That claim
    // will be refused here when its own query arrives.
    const rivals = (entry ? rivalsOf({ space, entry }, journal.decisions.kept, now) : []).filter(
      (other) =>
        other.domain !== claim.domain &&
        (winsOver(other, entry as Entry) || other.timestamp < claim.timestamp),
    );
    const others = [...confirmed.against(claim.domain, space, claim), ...rivals];
    const lapsed = (): Prefix | undefined => lapses.against(claim.domain, space, claim)[0];
    // The objection `taken` makes the claim's origin avoid the space for a long time. So before a lapsed prefix causes
    // that objection, the lapses that have just ended are dropped.
    if (lapsed()) lapses.in(space)?.prune(now);
    const taken =
      (settings.winBy === 'confirmation' && !isRenewal ? lapsed() : undefined) ??
      others.find((other) => isHeld(other) || expiryOf(other) <= now) ??
      setAside.takenIn(space).find((prefix) => overlaps(prefix, claim));
    if (taken) return { ...this.own('taken'), prefix: { address: taken.address, length: taken.length } };
    if (others.length > 0) return this.own('rival');
    if (!entry || confirmed.open.length >= MAX_CONFIRMED) return this.own('not ready');

    // This node's own claim, whose state is `waiting`, need not be recorded as confirmed. It is on disk already, and it
    // yields to any other claim that is confirmed.
    const record = stored(entry, space);
    if (entry.state === 'waiting' || !confirmed.add(record) || journal.save()) return undefined;
    confirmed.remove(record);
    return this.own('storage');
  }

  about({ domain, address, node }: PeerSettings, reason: Objection['reason']): Objection {
    return {
      reason,
      node: this.context.settings.node,
      domain,
      address,
      peer: node ?? this.nodes.get(address) ?? 0,
    };
  }

  own(reason: Objection['reason']): Objection {
    const { node, domain } = this.context.settings;
    return { reason, node, domain, address: '', peer: 0 };
  }
}

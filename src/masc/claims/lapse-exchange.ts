import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import { sameAddresses, touches, without } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { Session } from '../session/session.js';
import { type PeerSettings, settlingTime, TLD_ID } from '../settings.js';
import { Role } from '../wire/claim.js';
import { encodeExtension } from '../wire/extension.js';
import {
  type LapseAttribute,
  MAX_NEEDS_PER_PART,
  MAX_PARENT_POOLS,
  type Need,
  type NeedList,
  type NeedListPart,
  type ParentPools,
} from '../wire/lapses.js';
import { isBeyond } from './boundary.js';
import type { Context } from './context.js';
import { MAX_LAPSES } from './lapse-table.js';
import { isIgnored } from './policy.js';

/**
 * A node keeps one lapse table for each parent domain, and an internal peer's attributes may name any parent. Once
 * there are this many tables, attributes that would need another are ignored.
 */
const MAX_TABLES = 256;

/** Progress records how much has arrived of all that a peer sends when its session comes up (§11.8). */
interface Progress {
  /** The time at which the session came up, on the monotonic clock. */
  readonly since: Seconds;
  /**
   * Whether the peer knows about lapses, and so sends need lists (see lapses.ts). For a mascd peer it is undefined
   * until that peer's greeting has arrived.
   */
  knowsLapses: boolean | undefined;
  hasEndedTable: boolean;
  /** The parts of a need list that have arrived so far, while its last part is still to come. */
  partial?: (NeedList & { needs: Need[] }) | undefined;
}

/**
 * LapseExchange sends and receives lapses, need lists and revocations, which lapses.ts defines. Each travels along the
 * same sessions as the claims of its address space (§11).
 */
export class LapseExchange {
  private readonly progress = new Map<Session, Progress>();
  /** What the domain's children were last told: the pools above them, and the space that will not be renewed. */
  private offered: Pick<ParentPools, 'pools' | 'ending'> = { pools: [], ending: [] };

  constructor(private readonly context: Context) {}

  /**
   * Sends a new session the known revocations, lapses and pools. They go before the claims, so that the peer never
   * mistakes lapsed space for free space.
   */
  open(session: Session): void {
    const since = this.context.clock.monotonic();
    this.progress.set(session, {
      since,
      knowsLapses: session.isExtended ? undefined : false,
      hasEndedTable: false,
    });
    for (const { revocations, lapses, pools } of this.context.lapses.tables.values()) {
      for (const revocation of revocations) this.send(session, { kind: 'revocation', ...revocation });
      for (const lapse of lapses) this.send(session, { kind: 'lapse', ...lapse });
      if (pools) this.send(session, { kind: 'parent-pools', ...pools });
    }
    this.sendOffered(session);
  }

  /**
   * Sends a new session the need lists (see lapses.ts), and then `end-of-table`. They go after the claims: a need list
   * can end a lapse, so the peer must first have any claim that holds those addresses again.
   */
  endTable(session: Session): void {
    for (const { lists } of this.context.lapses.tables.values())
      for (const list of lists) this.send(session, { kind: 'need-list', ...list, offset: 0, hasMore: false });
    if (session.isExtended) session.send(encodeExtension({ kind: 'end-of-table' }));
  }

  closed(session: Session): void {
    this.progress.delete(session);
  }

  greeted(session: Session, knowsLapses: boolean): void {
    const progress = this.progress.get(session);
    if (progress) progress.knowsLapses = knowsLapses;
  }

  ended(session: Session): void {
    const progress = this.progress.get(session);
    if (progress) progress.hasEndedTable = true;
  }

  /** Whether the peer knows nothing of lapses, because it speaks only RFC 2909 or is an older mascd. */
  isOlder(session: Session): boolean {
    return this.progress.get(session)?.knowsLapses === false;
  }

  /**
   * Returns the seconds until a newly connected peer counts as having sent all that it knows: 0 or less if it has, and
   * Infinity while its `end-of-table` is awaited. A plain peer or an older mascd sends no such mark, and is given a
   * fixed time.
   */
  untilSpoken(session: Session): Seconds {
    const { clock, settings } = this.context;
    const progress = this.progress.get(session);
    if (progress?.hasEndedTable) return 0;
    if (progress?.knowsLapses !== false) return Infinity;
    return progress.since + 2 * settlingTime(settings.timers) - clock.monotonic();
  }

  /** Checks and records a received attribute. Returns whether it was accepted and told this node something new. */
  receive(session: Session, attribute: LapseAttribute): boolean {
    const { lapses, clock, settings } = this.context;
    const { peer } = session;
    const hasRoom = lapses.tables.size < MAX_TABLES || lapses.tables.has(attribute.parent);
    if (!hasRoom || !this.mayCross(session, attribute, 'in')) return false;
    const now = clock.wall();
    const latest = now + clock.uncertainty + settings.timers.clockSkew + 2;
    const isHeeded = (about: Pick<NeedList, 'domain'>): boolean =>
      about.domain !== TLD_ID && !isIgnored(about, peer);
    switch (attribute.kind) {
      case 'parent-pools':
        return attribute.time <= latest && this.receivePools(session, attribute);
      case 'revocation': {
        const { kind: _, ...revocation } = attribute;
        return revocation.time <= latest && !isBeyond(peer, revocation) && lapses.revoke(revocation, session);
      }
      case 'lapse': {
        const { kind: _, ...lapse } = attribute;
        if (Math.max(lapse.timestamp, lapse.end) > latest || !isHeeded(lapse)) return false;
        return !isBeyond(peer, lapse) && lapses.add(lapse, now, session);
      }
      case 'need-list': {
        if (attribute.time > latest || !isHeeded(attribute)) return false;
        const list = this.assemble(session, attribute);
        return list !== undefined && lapses.addList(list, session);
      }
    }
  }

  /** Tells the children, if either has changed, which pools lie above them and which space will not be renewed. */
  offer(pools: readonly Prefix[], ending: readonly Prefix[]): void {
    if (sameAddresses(pools, this.offered.pools) && sameAddresses(ending, this.offered.ending)) return;
    this.offered = { pools, ending };
    for (const session of this.context.flooding.children.sessions) this.sendOffered(session);
  }

  /**
   * Passes on the lapses and related attributes that are new since the last call. Call it after flushing the claims,
   * which must go first.
   */
  flush(): void {
    const { lapses, flooding } = this.context;
    if (lapses.news.length === 0) return;
    for (const { attribute, from } of lapses.news.splice(0))
      for (const session of flooding.sessions) if (session !== from) this.send(session, attribute);
  }

  private receivePools(session: Session, { parent, time, pools, ending }: ParentPools): boolean {
    const { lapses, clock } = this.context;
    const table = lapses.of(parent);
    const old = table.pools;
    const isFirstHand = session.peer.localRole === Role.CHILD;
    const isSame = old && sameAddresses(old.pools, pools) && sameAddresses(old.ending, ending);
    if (isFirstHand ? isSame : old && old.time >= time) return false;
    // The node that hears a parent's pools from that parent stamps them with the time, so that its internal peers can
    // tell which report is the newest.
    const heardAt = isFirstHand ? Math.max(Math.floor(clock.wall()), (old?.time ?? 0) + 1) : time;
    table.pools = { parent, time: heardAt, pools, ending };
    lapses.changed();
    lapses.news.push({ attribute: { kind: 'parent-pools', ...table.pools }, from: session });
    return true;
  }

  /** Collects the parts of a need list, and returns the whole list once its last part has arrived. */
  private assemble(session: Session, part: NeedListPart): NeedList | undefined {
    const progress = this.progress.get(session) as Progress;
    const { parent, domain, node, time, isComplete, offset, hasMore, needs } = part;
    const list = offset === 0 ? { parent, domain, node, time, isComplete, needs: [] } : progress.partial;
    progress.partial = undefined;
    if (list?.needs.length !== offset || list.domain !== domain || offset >= MAX_LAPSES) return undefined;
    list.needs.push(...needs);
    if (hasMore) progress.partial = list;
    return hasMore ? undefined : listInScope(list, session.peer);
  }

  private sendOffered(session: Session): void {
    const { settings } = this.context;
    if (session.peer.localRole !== Role.PARENT) return;
    this.send(session, { kind: 'parent-pools', parent: settings.domain, time: 0, ...this.offered });
  }

  private send(session: Session, attribute: LapseAttribute): void {
    const { peer } = session;
    if (!session.isExtended || this.isOlder(session) || !this.mayCross(session, attribute, 'out')) return;
    for (const part of partsFor(peer, attribute)) session.send(encodeExtension(part));
  }

  /**
   * Whether an attribute may be received (`in`) or sent (`out`) on a session. From outside the domain, only the parent
   * may announce pools, and only the parent or a top-level sibling may send a revocation.
   */
  private mayCross(session: Session, { kind, parent }: LapseAttribute, way: 'in' | 'out'): boolean {
    const { localRole } = session.peer;
    if (localRole === Role.INTERNAL) return true;
    if (spaceOf(session, this.context.settings.domain) !== parent) return false;
    const isDownward = localRole === (way === 'in' ? Role.CHILD : Role.PARENT);
    switch (kind) {
      case 'lapse':
      case 'need-list':
        return true;
      case 'revocation':
        return isDownward || (localRole === Role.SIBLING && parent === TLD_ID);
      case 'parent-pools':
        return isDownward;
    }
  }
}

/**
 * Returns `attribute` as this peer may be sent it: without the prefixes that a scope boundary keeps from the peer, and
 * split or shortened to fit in messages.
 */
function partsFor(peer: PeerSettings, attribute: LapseAttribute): LapseAttribute[] {
  switch (attribute.kind) {
    case 'lapse':
    case 'revocation':
      return isBeyond(peer, attribute) ? [] : [attribute];
    case 'need-list': {
      const list = listInScope(attribute, peer);
      const all = list.needs;
      const parts: NeedListPart[] = [];
      for (let offset = 0; offset === 0 || offset < all.length; offset += MAX_NEEDS_PER_PART) {
        const needs = all.slice(offset, offset + MAX_NEEDS_PER_PART);
        parts.push({ ...list, offset, hasMore: offset + needs.length < all.length, needs });
      }
      return parts;
    }
    case 'parent-pools': {
      const pools = inScope(attribute.pools, peer).slice(0, MAX_PARENT_POOLS);
      const ending = inScope(attribute.ending, peer).slice(0, MAX_PARENT_POOLS);
      return [{ ...attribute, pools, ending }];
    }
  }
}

/** Returns the ID of the parent whose address space a session with another domain is about. */
export function spaceOf({ peer, parent }: Session, localDomain: Identifier): Identifier {
  if (peer.localRole === Role.PARENT) return localDomain;
  return peer.localRole === Role.CHILD ? peer.domain : parent;
}

/**
 * Removes from `prefixes` each scope whose boundary lies between this node and the peer, because nothing about such a
 * scope may cross its boundary (§4.5).
 */
function inScope<T extends Prefix>(prefixes: readonly T[], { beyond = [] }: PeerSettings): T[] {
  return without([...prefixes], beyond);
}

/**
 * Returns a need list (see lapses.ts) without the prefixes that a scope boundary keeps from this peer. A shortened list
 * is marked incomplete. Otherwise, if it found its way back into the scope, the nodes there would think that its domain
 * had given up the missing prefixes.
 */
function listInScope<T extends NeedList>(list: T, peer: PeerSettings): T {
  const isCut = list.needs.some((need) => touches(peer.beyond ?? [], need));
  return isCut ? { ...list, needs: inScope(list.needs, peer), isComplete: false } : list;
}

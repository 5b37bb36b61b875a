import type { Identifier } from '../../address/identifier.js';
import type { Session } from '../session/session.js';
import { type PeerSettings, TLD_ID } from '../settings.js';
import { Role } from '../wire/claim.js';
import {
  encodeExtension,
  MAX_ARBITERS,
  MAX_OBJECTIONS,
  type Objection,
  type Query,
  type Reply,
} from '../wire/extension.js';
import type { Arbiter } from './arbiter.js';

/** This many rounds are remembered, so that a query is recognized when it comes back around a loop of peers. */
const MAX_ROUNDS = 10_000;

export type Outcome = Pick<Reply, 'arbiters' | 'objections'>;

interface Round {
  readonly query: Query;
  readonly awaited: Set<Session>;
  readonly arbiters: Identifier[];
  readonly objections: Objection[];
  readonly done: (outcome: Outcome) => void;
}

/**
 * A round is a diffusing computation, as in EIGRP. A node passes a query on to its neighbours, and replies once they
 * all have. If the same query arrives again, the node sends an empty reply at once, because its real reply goes to the
 * peer that asked first.
 */
export class Rounds {
  private readonly seen = new Set<string>();
  private readonly open = new Map<string, Round>();

  constructor(private readonly arbiter: Arbiter) {}

  start(query: Query, done: Round['done'], from?: Session): void {
    const key = keyOf(query);
    this.seen.add(key);
    for (const oldest of this.seen) {
      if (this.seen.size <= MAX_ROUNDS) break;
      this.seen.delete(oldest);
      this.open.get(oldest)?.done({ arbiters: [], objections: [this.arbiter.own('not ready')] });
      this.open.delete(oldest);
    }
    const { sessions, objections } = this.arbiter.neighbours(query);
    const awaited = new Set(sessions.filter((session) => session !== from));
    const round = { query, awaited, arbiters: [], objections, done };
    this.open.set(key, round);
    const bytes = encodeExtension(query);
    for (const session of awaited) session.send(bytes);
    this.settle(round);
  }

  /** Returns the peers whose replies to a query this node is still waiting for. */
  awaited(query: Query): PeerSettings[] {
    return [...(this.open.get(keyOf(query))?.awaited ?? [])].map(({ peer }) => peer);
  }

  receive(from: Session, message: Query | Reply): void {
    switch (message.kind) {
      case 'query':
        this.receiveQuery(from, message);
        break;
      case 'reply':
        this.receiveReply(from, message);
        break;
      default:
        message satisfies never;
    }
  }

  private receiveQuery(from: Session, query: Query): void {
    const { instance, serial } = query;
    const reply = (outcome: Outcome): void =>
      from.send(encodeExtension({ kind: 'reply', instance, serial, ...outcome }));
    if (this.seen.has(keyOf(query)) || !this.isAsked(from, query)) reply({ arbiters: [], objections: [] });
    else this.start(query, reply, from);
  }

  private receiveReply(from: Session, reply: Reply): void {
    const round = this.open.get(keyOf(reply));
    if (!round?.awaited.delete(from)) return;
    round.arbiters.push(...reply.arbiters);
    round.objections.push(...reply.objections);
    this.settle(round);
  }

  closed(session: Session): void {
    for (const round of this.open.values()) {
      if (!round.awaited.delete(session)) continue;
      // The closed session may have owed this node the replies of other arbiters too. `peer: 0` therefore keeps the
      // objection standing, even if the lost peer's own confirmation arrives along another path.
      round.objections.push({ ...this.arbiter.about(session.peer, 'unreachable'), peer: 0 });
      this.settle(round);
    }
  }

  /**
   * Whether a query from this peer is to be processed. A parent's query is not, and gets an empty reply: the parent
   * asks only to be sure that it has received all that its child sent before.
   */
  private isAsked({ peer }: Session, query: Query): boolean {
    if (peer.localRole === Role.INTERNAL) return true;
    const expected = query.parent === TLD_ID ? Role.SIBLING : Role.PARENT;
    return peer.localRole === expected && this.arbiter.arbitrates(query);
  }

  private settle(round: Round): void {
    const { query, awaited, arbiters, objections } = round;
    if (awaited.size > 0) return;
    this.open.delete(keyOf(query));
    // This node decides after its neighbours have replied, so that it knows every claim that they sent before.
    if (objections.every(({ reason }) => reason === 'unreachable') && this.arbiter.arbitrates(query)) {
      const objection = this.arbiter.confirm(query);
      if (objection) objections.push(objection);
      else arbiters.push(this.arbiter.node);
    }
    // An unreachable peer is no obstacle if its confirmation has arrived along another path.
    const left = objections.filter(
      ({ reason, peer }) => reason !== 'unreachable' || peer === 0 || !arbiters.includes(peer),
    );
    // Objections that do not fit in a reply are replaced by a general one, so that they still block the claim.
    if (left.length > MAX_OBJECTIONS)
      left.splice(MAX_OBJECTIONS - 1, Infinity, this.arbiter.own('not ready'));
    round.done({ arbiters: arbiters.slice(0, MAX_ARBITERS), objections: left });
  }
}

function keyOf({ instance, serial }: Query | Reply): string {
  return `${instance}/${serial}`;
}

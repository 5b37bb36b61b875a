import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import { aggregate, without } from '../../address/prefix-set.js';
import { formatNode, formatPrefix } from '../../address/text.js';
import { formatDuration } from '../../time/duration.js';
import type { Context } from '../claims/context.js';
import type { Session } from '../session/session.js';
import { peerName, TLD_ID } from '../settings.js';
import type { Problem } from '../views.js';
import { Role } from '../wire/claim.js';
import { encodeExtension, type Greeting, MAX_GREETING_POOLS } from '../wire/extension.js';

/**
 * Direct peers greet each other with the settings that they must agree on, which RFC 2909 leaves to their operators.
 */
export class Greetings {
  private readonly heard = new Map<Session, Greeting>();

  constructor(
    private readonly context: Context,
    private readonly instance: number,
  ) {}

  greet(session: Session): void {
    if (!session.isExtended) return;
    const { clock, settings } = this.context;
    const { instance } = this;
    const { waitingPeriod } = settings.timers;
    const pools = this.poolsFor(session);
    const { hostTime: time, standing } = clock;
    session.send(
      encodeExtension({
        kind: 'greeting',
        instance,
        time,
        standing,
        knowsLapses: true,
        waitingPeriod,
        pools,
      }),
    );
  }

  receive(session: Session, greeting: Greeting): void {
    this.heard.set(session, greeting);
    this.context.clock.greeted(session.peer, greeting);
  }

  lacksPools(session: Session): boolean {
    return session.peer.localRole === Role.SIBLING && this.heard.get(session)?.pools.length === 0;
  }

  closed(session: Session): void {
    this.heard.delete(session);
  }

  problems(): Problem[] {
    const problems = this.duplicates();
    const { waitingPeriod } = this.context.settings.timers;
    for (const [session, greeting] of this.heard) {
      const { peer } = session;
      if (greeting.waitingPeriod !== Math.floor(waitingPeriod)) {
        const text = `Peer ${peerName(peer)} has a waiting period of ${formatDuration(greeting.waitingPeriod)}, and this node one of ${formatDuration(waitingPeriod)}. An outage longer than the shorter one can end in a clash. Give both the same timers.waiting-period.`;
        problems.push({ kind: 'waiting-period', text });
      }
      const [ours, theirs] = [listOf(this.poolsFor(session)), listOf(greeting.pools)];
      if (ours === theirs || (peer.localRole === Role.SIBLING && session.parent !== TLD_ID)) continue;
      const text = `Peer ${peerName(peer)} has ${theirs}, and this node ${ours}. Give both the same pools, or set a scope boundary between them.`;
      problems.push({ kind: 'pools', text });
    }
    return problems;
  }

  /**
   * Finds two peers that use the same node ID. One node that is configured under two addresses is no fault, and is
   * recognized because both its greetings have the same random `instance` number.
   */
  private duplicates(): Problem[] {
    const first = new Map<Identifier, Session>();
    const problems: Problem[] = [];
    for (const session of this.context.flooding.sessions) {
      const other = first.get(session.remoteNode) ?? session;
      first.set(session.remoteNode, other);
      if (other.peer.address === session.peer.address) continue;
      const [one, two] = [this.heard.get(other), this.heard.get(session)];
      if (other.isExtended && session.isExtended && (!one || !two || one.instance === two.instance)) continue;
      const names = [other, session].map(({ peer }) => peerName(peer)).sort();
      const text = `Peers ${names.join(' and ')} both use the node ID ${formatNode(session.remoteNode)}. If one config is a copy of the other, give it a domain and a node of its own.`;
      problems.push({ kind: 'duplicate-identity', text });
    }
    return problems;
  }

  /** Returns the pools that the peer should have too: none for a parent or child, and none beyond a scope boundary. */
  private poolsFor({ peer }: Session): Prefix[] {
    const isAlike = peer.localRole === Role.INTERNAL || peer.localRole === Role.SIBLING;
    const pools = isAlike ? without([...this.context.settings.pools], peer.beyond ?? []) : [];
    return aggregate(pools).slice(0, MAX_GREETING_POOLS);
  }
}

function listOf(pools: readonly Prefix[]): string {
  return pools.length === 0 ? 'no pool' : `the pools ${pools.map(formatPrefix).join(', ')}`;
}

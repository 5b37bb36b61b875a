// Confirmation is an extension in which a claim is won by answers, whereas in RFC 2909 §5.1 it is won by silence.
// docs/guides/confirmation.md states the guarantee.
//
// - The arbiters of a space are all nodes of its parent domain, or all top-level nodes if the space is a pool.
// - In a round, a query spreads from peer to peer until it has reached all arbiters, and their replies return
//   (rounds.ts).
// - An arbiter confirms a claim if it knows no rival. It saves the claim, so that it never confirms a rival
//   (arbiter.ts).
// - Any other answer is an objection. The origin then asks again, or gives the claim up if the space is taken.
//
// Any two claims in a space must be confirmed by the same arbiters, and no arbiter confirms both if they overlap. So
// there is no leader, election or quorum, and no new space is won while an arbiter is unreachable. The claim itself is
// an ordinary one, and is sent before the query. Once the claim is confirmed, its Claim-Timer ends early.

import type { Identifier } from '../../address/identifier.js';
import { MULTICAST, overlaps } from '../../address/prefix.js';
import { formatDomain, formatNode, formatPrefix } from '../../address/text.js';
import { backOffDelay } from '../../time/back-off.js';
import type { Seconds, Timer } from '../../time/clock.js';
import type { Context } from '../claims/context.js';
import { isHeld } from '../compare.js';
import { type ClaimTimer, needsConfirmation } from '../holding/claim-timers.js';
import type { Holdings } from '../holding/holdings.js';
import type { Session } from '../session/session.js';
import { asksToConfirm, type NodeSettings, peerName } from '../settings.js';
import type { Claim } from '../wire/claim.js';
import { ClaimType } from '../wire/claim.js';
import type { Objection, Query } from '../wire/extension.js';
import { Arbiter } from './arbiter.js';
import { type Outcome, Rounds } from './rounds.js';

const FIRST_RETRY: Seconds = 0.1;

interface Attempts {
  /** The query of the round that is under way, or undefined between rounds. */
  query: Query | undefined;
  tries: number;
  /** The earliest time for the next round, on the monotonic clock. */
  nextAt: Seconds;
}

/** Confirmations asks the arbiters to confirm this node's claims, and answers the queries of other nodes. */
export class Confirmations {
  readonly arbiter: Arbiter;
  readonly rounds: Rounds;
  private readonly asking = new Map<ClaimTimer, Attempts>();
  private readonly timer: Timer;
  private serial = 0;

  constructor(
    private readonly context: Context,
    private readonly holdings: Holdings,
    private readonly instance: number,
    private readonly host: {
      /** Tells the node that one of its claims was confirmed or given up. */
      decided(): void;
      /** Whether this sibling's greeting has said that it has no pools. */
      lacksPools(session: Session): boolean;
      /**
       * Asks the node to announce its remaining claims (a roll call) within `delay`, so that the arbiters learn that a
       * claim was given up.
       */
      gaveUp(delay: Seconds): void;
    },
  ) {
    this.arbiter = new Arbiter(context, holdings, host.lacksPools);
    this.rounds = new Rounds(this.arbiter);
    this.timer = context.clock.timer(() => this.ask());
  }

  /**
   * This node's claims that are won or may still be won. Its roll calls list them, so that arbiters that have confirmed
   * them keep their addresses reserved.
   */
  get pending(): Claim[] {
    const { spaces } = this.context;
    // Won claims are listed too, because a roll call may reach an arbiter that the PREFIX_IN_USE has not reached.
    const won = spaces.all
      .flatMap((space) => spaces.own(space))
      .filter((entry) => isHeld(entry) && entry.occupies);
    const claims = [
      ...won.map(({ whole }) => whole),
      ...[...this.holdings.timers.running].map(({ entry }) => entry),
    ];
    return [...new Set(claims)].sort((a, b) => a.timestamp - b.timestamp);
  }

  stop(): void {
    this.timer.stop();
  }

  /**
   * Starts asking the arbiters to confirm this node's new claims, and stops asking about those that have ended. Call it
   * after the claims have been sent.
   */
  update(): void {
    const { running } = this.holdings.timers;
    const isAsking = asksToConfirm(this.context.settings);
    for (const timer of this.asking.keys()) {
      if (running.has(timer) && isAsking) continue;
      this.asking.delete(timer);
      timer.awaiting = undefined;
      if (timer.entry.state !== 'gone')
        this.host.gaveUp(Math.max(0, timer.entry.timestamp - this.context.clock.wall()) + 1);
    }
    if (!isAsking) return;
    for (const timer of running) {
      if (
        this.asking.has(timer) ||
        (timer.renewal && !timer.isUrgent && !needsConfirmation(timer, this.context))
      )
        continue;
      this.asking.set(timer, { query: undefined, tries: 0, nextAt: -Infinity });
      this.timer.start(0);
    }
  }

  /**
   * Retries the unconfirmed claims at once when a session comes up, since it may lead to an arbiter that was
   * unreachable.
   */
  established({ peer, remoteNode }: Session): void {
    this.arbiter.nodes.set(peer.address, remoteNode);
    for (const asking of this.asking.values()) Object.assign(asking, { tries: 0, nextAt: -Infinity });
    if (this.asking.size > 0) this.timer.start(0);
  }

  /**
   * Asks the arbiters of these parents' spaces whether any has a session with `domain`. `done` gets a description of
   * such a session, or undefined if there is none.
   */
  seek(domain: Identifier, parents: readonly Identifier[], done: (words: string | undefined) => void): void {
    const [parent, ...others] = parents;
    if (parent === undefined) {
      done(undefined);
      return;
    }
    // A query must carry a claim, so a search for a domain carries this placeholder. An older mascd, which does not
    // know searches, takes it for a claim that it has not heard, and merely objects.
    const claim = {
      ...MULTICAST[4],
      type: ClaimType.NEW_CLAIM,
      timestamp: 0,
      lifetime: 0,
      holdtime: 0,
      domain,
      node: 0,
    };
    const { instance } = this;
    const query: Query = {
      kind: 'query',
      instance,
      serial: ++this.serial,
      parent,
      isRenewal: false,
      isSearch: true,
      claim,
    };
    this.rounds.start(query, ({ objections }) => {
      const met = objections.find(({ reason }) => reason === 'connected');
      if (met) done(describeObjection(met, this.context.settings));
      else this.seek(domain, others, done);
    });
  }

  private ask(): void {
    const now = this.context.clock.monotonic();
    for (const [timer, asking] of this.asking) {
      if (asking.query || timer.isConfirmed || timer.isPlain || !this.holdings.timers.running.has(timer))
        continue;
      if (asking.nextAt > now + 0.001) {
        this.wakeIn(asking.nextAt - now);
        continue;
      }
      const { space, entry: claim, renewal: isRenewal } = timer;
      const { instance } = this;
      const query: Query = {
        kind: 'query',
        instance,
        serial: ++this.serial,
        parent: space.parent,
        isRenewal,
        claim,
      };
      asking.query = query;
      this.rounds.start(query, (outcome) => this.answered(timer, asking, outcome));
      if (asking.query)
        timer.awaiting ??= this.rounds.awaited(query).map((peer) => `${peerName(peer)} has not answered`);
    }
  }

  private answered(timer: ClaimTimer, asking: Attempts, { arbiters, objections }: Outcome): void {
    const { clock, settings } = this.context;
    const { timers } = this.holdings;
    asking.query = undefined;
    if (!timers.running.has(timer) || this.asking.get(timer) !== asking) return;
    // Under a parent that cannot confirm claims, a renewal is won by waiting, so that the domain keeps what it holds.
    timer.isPlain = timer.renewal && objections.some(({ reason }) => reason === 'plain');
    timer.isConfirmed = arbiters.length > 0 && (timer.renewal || objections.length === 0);
    const taken = timer.renewal
      ? []
      : objections.flatMap(({ prefix }) => prefix ?? []).filter((prefix) => overlaps(prefix, timer.entry));
    if (timer.isConfirmed || timer.isPlain) timer.awaiting = undefined;
    else if (taken.length > 0) {
      for (const prefix of taken) timers.refusalsIn(timer.space).noteTaken(prefix);
      timers.abandon(timer, `an arbiter knows that ${taken.map(formatPrefix).join(', ')} is taken`);
    } else {
      const words = objections.map((objection) => describeObjection(objection, settings));
      timer.awaiting =
        words.length > 0
          ? [...new Set(words)]
          : [`no node of domain ${formatDomain(timer.space.parent)} can be reached`];
      const longest = settings.timers.connectRetry;
      const delay = backOffDelay({ first: FIRST_RETRY, longest, factor: 1.5 }, asking.tries++);
      asking.nextAt = clock.monotonic() + delay;
      this.wakeIn(delay);
      return;
    }
    this.host.decided();
  }

  private wakeIn(delay: Seconds): void {
    if (delay < this.timer.remaining) this.timer.start(delay);
  }
}

function describeObjection({ reason, node, domain, address }: Objection, settings: NodeSettings): string {
  const isOwn = node === settings.node;
  const known = isOwn ? settings.peers.find((peer) => peer.address === address) : undefined;
  const peer = `${known ? peerName(known) : address} of domain ${formatDomain(domain)}`;
  const self = isOwn ? 'this node' : `node ${formatNode(node)}`;
  const arbiter = isOwn ? self : `${self} of domain ${formatDomain(domain)}`;
  switch (reason) {
    case 'unreachable':
      return `${peer} cannot be reached from ${self}`;
    case 'plain':
      return `${peer} cannot confirm claims: it speaks only RFC 2909`;
    case 'rival':
    case 'taken':
      return `${arbiter} knows a rival claim`;
    case 'clock':
      return `${arbiter} doubts its clock`;
    case 'storage':
      return `${arbiter} cannot save its state`;
    case 'connected':
      return `${peer} has a session with ${self}`;
    case 'unheard':
      return `${self} has lost state, and has not heard from its child domain ${formatDomain(domain)} since`;
    case 'not ready':
      return `${arbiter} has not accepted the claim`;
  }
}

// A node that has lost some of its state must not act as if it knew all that its children hold and its leases use.
// Until it has heard from each child it confirms no new space, and until its leases are vouched for it chooses
// addresses only from fresh space, which is space that it has newly won since.
//
// A node learns of the loss when it starts from a backup or from a file of format 1, or when a peer hands back one of
// its own claims, lapses or need lists that it does not know. Without such evidence, a start with no state is a first
// start.

import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import { aggregate, without } from '../../address/prefix-set.js';
import { formatDomain } from '../../address/text.js';
import type { Seconds } from '../../time/clock.js';
import type { Context } from '../claims/context.js';
import type { LapseExchange } from '../claims/lapse-exchange.js';
import { hasInternalPeer } from '../settings.js';
import type { Amnesia as Saved, Snapshot } from '../storage.js';
import type { Problem } from '../views.js';
import { Role } from '../wire/claim.js';
import type { LapseAttribute, Need } from '../wire/lapses.js';
import type { Journal } from './journal.js';
import type { Review } from './review.js';

/** Tracks what this node has yet to find out, after learning that its saved state is incomplete. */
export class Amnesia {
  /** Whether the node learnt that leases may be missing since it last started, rather than in an earlier run. */
  isRecent = false;
  /** The domains of the children and internal peers that have sent all that they know since this node started. */
  private readonly spoken = new Set<Identifier>();

  constructor(
    private readonly context: Context,
    private readonly journal: Journal,
    private readonly exchange: LapseExchange,
  ) {}

  /** The child domains that may hold space that this node does not know of. */
  get unheard(): readonly Identifier[] {
    return this.journal.decisions.amnesia?.unheard ?? [];
  }

  /** Whether leases may be missing from this node's store. */
  get mayLackLeases(): boolean {
    return this.journal.decisions.amnesia?.fresh !== undefined;
  }

  /**
   * Whether this node cannot tell which part of its managed space it used itself. That is so in a domain with children
   * that may have lost leases, until a child or an internal peer has reported what it knows.
   */
  get lacksLocalSet(): boolean {
    return this.mayLackLeases && !this.journal.decisions.leaf && this.spoken.size === 0;
  }

  /** Whether any of the managed space may be in use without this node's knowing. */
  get lacksUsers(): boolean {
    return this.unheard.length > 0 || this.lacksLocalSet;
  }

  /**
   * The child domains that have not reported what they hold since this node lost state. It confirms no new space
   * meanwhile. Unless `win-by` is `confirmation`, it waits for them for one waiting period only, since by then a claim
   * is won without confirmation anyway.
   */
  get awaited(): readonly Identifier[] {
    const { settings, clock } = this.context;
    const until = (this.journal.decisions.relearntAt ?? -Infinity) + settings.timers.waitingPeriod;
    return settings.winBy === 'confirmation' || clock.wall() < until ? this.unheard : [];
  }

  start(snapshot: Snapshot | undefined): void {
    if (!snapshot?.origin) return;
    // A state file of format 1 lacks only other domains' claims, so its leases are complete. After a restore from a
    // backup, leases may be missing anywhere, since any space may have been leased from after the backup was made.
    this.learn(snapshot.origin === 'backup' ? [] : this.journal.decisions.amnesia?.fresh);
  }

  /**
   * Takes note of prefixes of the domain that a peer has sent, and that this node did not know of. Those stamped no
   * later than `pastRun` were won before the node last started, and so show that state has been lost.
   */
  heardClaims(claims: readonly (Need & { readonly isRenewal?: boolean })[], pastRun: Seconds): void {
    // A child that returns after the operator has vouched for the leases brings more evidence of the same loss. That
    // evidence matters only if it shows space that this node did not know that it had.
    const isVouchedFor = this.unheard.length > 0 && !this.mayLackLeases;
    const forgotten = claims.filter(
      ({ timestamp, isRenewal }) => timestamp <= pastRun && !(isRenewal && isVouchedFor),
    );
    if (forgotten.length > 0) this.handedBack(forgotten);
  }

  /**
   * Takes note of a lapse or a need list (see claims/lapses.ts) of the local domain that a peer has sent, and that this
   * node did not know of. One that dates from before the node last started shows that state has been lost.
   */
  heard(attribute: LapseAttribute, pastRun: Seconds): void {
    const { settings } = this.context;
    // The record of a lapsed prefix names no node. In a domain of several nodes it may be another node's, and so is no
    // sign of lost state.
    if (attribute.kind === 'lapse' && !attribute.wasPending && !hasInternalPeer(settings))
      this.heardClaims([attribute], pastRun);
    if (attribute.kind === 'need-list' && attribute.node === settings.node && attribute.time <= pastRun)
      this.handedBack([]);
  }

  /**
   * While leases may be missing, records `prefixes` as fresh, which means safe to lease from. This node is claiming
   * them for the first time, so no missing lease can lie in them.
   */
  claiming(prefixes: readonly Prefix[]): void {
    const { amnesia } = this.journal.decisions;
    if (amnesia?.fresh && prefixes.length > 0)
      this.set({ ...amnesia, fresh: aggregate([...amnesia.fresh, ...prefixes]) });
  }

  /** The part of the `local` space in which leases may be missing, or undefined if none may be. */
  untrusted(local: readonly Prefix[]): Prefix[] | undefined {
    const fresh = this.journal.decisions.amnesia?.fresh;
    return fresh && without(aggregate(local), fresh);
  }

  /** Records that no lease is missing. Returns false, with nothing changed, if that cannot be saved. */
  trustLeases(): boolean {
    return this.journal.save([], { amnesia: unlessSettled({ unheard: this.unheard }) });
  }

  /** Stops waiting for each child that has reported what it holds, or that an operator has forgotten. */
  review(review: Review): void {
    const { flooding, lapses, settings } = this.context;
    const { amnesia, relearntAt = 0 } = this.journal.decisions;
    if (!amnesia) return;
    for (const session of [...flooding.children.sessions, ...flooding.internal.sessions])
      if (review.elapsed(this.exchange.untilSpoken(session))) this.spoken.add(session.peer.domain);
    const { revocations } = lapses.of(settings.domain);
    const since: Seconds = relearntAt - settings.timers.clockSkew;
    const unheard = amnesia.unheard.filter(
      (child) =>
        !this.spoken.has(child) && !revocations.some(({ domain, time }) => domain === child && time >= since),
    );
    if (unheard.length < amnesia.unheard.length)
      this.journal.save([], { amnesia: unlessSettled({ ...amnesia, unheard }) });
  }

  problems(): Problem[] {
    const { unheard } = this;
    if (unheard.length === 0) return [];
    const names = `${unheard.slice(0, 10).map(formatDomain).join(', ')}${unheard.length > 10 ? ' and more' : ''}`;
    const whoHolds = unheard.length > 1 ? `child domains ${names} hold` : `child domain ${names} holds`;
    const effect =
      this.context.settings.winBy === 'confirmation' ? 'confirms no new space' : 'gives no space back';
    const text = `This node's state is incomplete, and it has not heard what ${whoHolds}. It ${effect} until then. Restore the session, or run "mascctl forget DOMAIN" for a domain that is gone.`;
    return [{ kind: 'children-unheard', text }];
  }

  /**
   * Records the loss of state that a peer's message has shown. Leases may be missing in the `prefixes` that the peer
   * named, so those no longer count as fresh.
   */
  private handedBack(prefixes: readonly Prefix[]): void {
    this.learn(without([...(this.journal.decisions.amnesia?.fresh ?? [])], prefixes));
  }

  private learn(fresh: Saved['fresh']): void {
    const { settings, clock } = this.context;
    this.isRecent ||= !this.mayLackLeases;
    const children = settings.peers
      .filter(({ localRole }) => localRole === Role.PARENT)
      .map(({ domain }) => domain);
    const unheard = [...new Set([...this.unheard, ...children])].filter((child) => !this.spoken.has(child));
    this.journal.restate([], {
      amnesia: unlessSettled({ unheard, fresh }),
      relearntAt: clock.wall() + clock.uncertainty,
    });
  }

  /**
   * Changes the record of lost state without saving it. The journal saves it with the claims, before any of them is
   * sent.
   */
  private set(amnesia: Saved): void {
    this.journal.decisions = { ...this.journal.decisions, amnesia };
  }
}

/** Returns the record of lost state, or undefined once every child has been heard and no lease can be missing. */
function unlessSettled(amnesia: Saved): Saved | undefined {
  return amnesia.unheard.length > 0 || amnesia.fresh ? amnesia : undefined;
}

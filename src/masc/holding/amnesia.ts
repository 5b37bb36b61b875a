// A node that has lost some of its state must not act as if it knew all that its children hold and its leases use.
// The evidence is a backup, a file of format 1, or a peer that hands back a claim, lapse or need list of this node's
// that it does not know. Without evidence, a start with no state is a first start.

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

/** What this node is still unsure of since it learnt that its state is incomplete. */
export class Amnesia {
  /** Whether it was in this run that the node learnt that leases may be missing. */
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

  /** Whether a domain with children cannot tell which of its managed space it used itself: only they would know. */
  get lacksLocalSet(): boolean {
    return this.mayLackLeases && !this.journal.decisions.leaf && this.spoken.size === 0;
  }

  /** Whether any of the managed space may be in use without this node's knowing. */
  get lacksUsers(): boolean {
    return this.unheard.length > 0 || this.lacksLocalSet;
  }

  /** The unheard children that keep this node from confirming new space. Silence wins anyway after a waiting period. */
  get awaited(): readonly Identifier[] {
    const { settings, clock } = this.context;
    const until = (this.journal.decisions.relearntAt ?? -Infinity) + settings.timers.waitingPeriod;
    return settings.winBy === 'confirmation' || clock.wall() < until ? this.unheard : [];
  }

  start(snapshot: Snapshot | undefined): void {
    if (!snapshot?.origin) return;
    // Format 1 lacks only other domains' claims. What a backup calls fresh may have been leased from since.
    this.learn(snapshot.origin === 'backup' ? [] : this.journal.decisions.amnesia?.fresh);
  }

  /** Takes note of prefixes of the domain that peers have sent, and that this node did not know of. */
  heardClaims(claims: readonly Need[], pastRun: Seconds): void {
    const forgotten = claims.filter(({ timestamp }) => timestamp <= pastRun);
    if (forgotten.length > 0) this.handedBack(forgotten);
  }

  /** Takes note of a lapse or need list of the local domain that a peer has sent, and that was news. */
  heard(attribute: LapseAttribute, pastRun: Seconds): void {
    const { settings } = this.context;
    // A lapse names no node, so in a domain of several it may be another's.
    if (attribute.kind === 'lapse' && !attribute.wasPending && !hasInternalPeer(settings))
      this.heardClaims([attribute], pastRun);
    if (attribute.kind === 'need-list' && attribute.node === settings.node && attribute.time <= pastRun)
      this.handedBack([]);
  }

  /** This node is claiming local space that the domain has not had, so that no forgotten lease can lie in it. */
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

  /** Ends the doubt about leases. False, with nothing changed, if that cannot be saved. */
  trustLeases(): boolean {
    return this.journal.save([], { amnesia: open({ unheard: this.unheard }) });
  }

  /** Takes the children that have spoken, or have been forgotten, off the list. */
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
      this.journal.save([], { amnesia: open({ ...amnesia, unheard }) });
  }

  problems(): Problem[] {
    const { unheard } = this;
    if (unheard.length === 0) return [];
    const names = `${unheard.slice(0, 10).map(formatDomain).join(', ')}${unheard.length > 10 ? ' and more' : ''}`;
    const effect =
      this.context.settings.winBy === 'confirmation' ? 'confirms no new space' : 'gives no space back';
    const text = `This node's state is incomplete, and it has not heard what child domain ${names} holds. It ${effect} until then. Restore the session, or run "mascctl forget DOMAIN" for a domain that is gone.`;
    return [{ kind: 'children-unheard', text }];
  }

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
      amnesia: open({ unheard, fresh }),
      relearntAt: clock.wall() + clock.uncertainty,
    });
  }

  /** The next save, which comes before any claim is sent, makes this last. */
  private set(amnesia: Saved): void {
    this.journal.decisions = { ...this.journal.decisions, amnesia };
  }
}

function open(amnesia: Saved): Saved | undefined {
  return amnesia.unheard.length > 0 || amnesia.fresh ? amnesia : undefined;
}

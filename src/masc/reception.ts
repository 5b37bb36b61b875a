import type { Seconds } from '../time/clock.js';
import { catchUp, nonLeafHint } from './claims/catch-up.js';
import { refile } from './claims/refile.js';
import { isPending } from './compare.js';
import type { Session, SessionListener } from './session/session.js';
import type { Parts, Upkeep } from './upkeep.js';
import { type Claim, Role } from './wire/claim.js';
import { UpdateError } from './wire/errors.js';
import type { Extension } from './wire/extension.js';
import type { LapseAttribute } from './wire/lapses.js';

/** Passes each message that a session receives to the parts of the node that it concerns. */
export class Reception implements SessionListener {
  /** The wall-clock time at which the current batch of claims began to arrive, or undefined between batches. */
  private receivedAt: Seconds | undefined;

  constructor(
    private readonly parts: Parts,
    private readonly upkeep: Upkeep,
  ) {}

  established(session: Session): void {
    const { context, updates, holdings, allocator, agreement, confirmations, exchange } = this.parts;
    const { flooding, spaces, clock, settings, setAside } = context;
    context.lapses.noteReturn(session.peer.domain, clock.wall());
    flooding.flush();
    exchange.flush();
    flooding.join(session);
    agreement.established(session);
    setAside.forget(session);
    exchange.open(session);
    // A claim that has just expired here may still hold at its origin (§12.3), so another mascd is sent it too. A plain
    // RFC 2909 peer would only drop it.
    const grace = session.isExtended ? settings.timers.clockSkew : 0;
    const claims = catchUp(spaces, session, clock.wall() - grace);
    session.sendClaims(claims);
    if (session.peer.localRole === Role.INTERNAL && !holdings.isLeaf)
      session.sendClaims(nonLeafHint(claims, settings, clock.wall()));
    exchange.endTable(session);
    if (session.peer.localRole !== Role.PARENT) holdings.timers.forgetRefusals();
    if (session.peer.localRole === Role.CHILD && refile(context)) updates.impact.own = true;
    holdings.bootup.established(session);
    confirmations.established(session);
    allocator.reviewSoon();
  }

  closed(session: Session): void {
    const { context, allocator, agreement, confirmations } = this.parts;
    context.flooding.leave(session);
    this.parts.exchange.closed(session);
    agreement.closed(session);
    confirmations.rounds.closed(session);
    allocator.reviewSoon();
  }

  claim(session: Session, claim: Claim): UpdateError | undefined {
    const { context, updates, agreement } = this.parts;
    const isFirst = this.receivedAt === undefined;
    this.receivedAt ??= context.clock.wall();
    const error = updates.receive(session, claim, this.receivedAt);
    // The timestamp of a new pending claim, or of one that is too new, shows what time it is at the claim's origin.
    const showsTime = (isFirst && isPending(claim)) || error === UpdateError.CLAIM_TIMESTAMP_TOO_NEW;
    if (showsTime && !session.isExtended && claim.node === session.remoteNode)
      context.clock.claimed(session.peer, claim);
    if (showsTime && (!session.isExtended || error !== undefined)) agreement.checkSoon();
    return error;
  }

  extension(session: Session, extension: Extension): void {
    const { agreement, confirmations, exchange, holdings, updates } = this.parts;
    // The claims that arrived before this extension message must take effect first.
    if (this.receivedAt !== undefined) this.flush();
    switch (extension.kind) {
      case 'query':
      case 'reply':
        confirmations.rounds.receive(session, extension);
        break;
      case 'greeting':
        exchange.greeted(session, extension.knowsLapses === true);
        // A parent sends a new greeting after each reload of its config. Its policy may have changed then, so its
        // earlier refusals are forgotten.
        if (session.peer.localRole === Role.CHILD) holdings.timers.forgetRefusals();
        updates.impact.review ||= session.peer.localRole === Role.CHILD || exchange.isOlder(session);
        agreement.receive(session, extension);
        break;
      case 'roll-call':
        agreement.receive(session, extension);
        break;
      case 'end-of-table':
        exchange.ended(session);
        updates.impact.review = true;
        break;
      case 'lapse':
      case 'need-list':
      case 'revocation':
      case 'parent-pools':
        this.lapseAttribute(session, extension);
        break;
      default:
        extension satisfies never;
    }
  }

  private lapseAttribute(session: Session, attribute: LapseAttribute): void {
    const { context, exchange, holdings, updates } = this.parts;
    const { lapses, settings } = context;
    const wasIdle = lapses.tables.get(attribute.parent)?.isIdle !== false;
    if (!exchange.receive(session, attribute)) return;
    const isOwn = 'domain' in attribute && attribute.domain === settings.domain;
    if (isOwn) holdings.recovery.amnesia.heard(attribute, holdings.recovery.pastRun);
    if (attribute.kind === 'revocation') holdings.timers.forgetRefusals();
    // Most need lists (see claims/lapses.ts) only say that a prefix has been given up. Such a list from another domain
    // changes nothing for this one, so the node does not plan again.
    const isIdle = wasIdle && lapses.of(attribute.parent).isIdle;
    updates.impact.review ||= isOwn || attribute.kind !== 'need-list' || !isIdle;
  }

  refused(session: Session, claim: Claim, error: UpdateError): void {
    const { context, holdings, allocator, agreement } = this.parts;
    agreement.refused(session, claim, error);
    if (claim.domain !== context.spaces.domain) return;
    holdings.timers.refused(claim, error, session.peer.localRole === Role.CHILD);
    allocator.reviewSoon();
  }

  /** Ends a batch of received claims: saves those of the local domain, and then passes all of them on. */
  flush(): void {
    const { context, updates, holdings, allocator, agreement } = this.parts;
    const { impact } = updates;
    if (this.receivedAt !== undefined) updates.placeWhatFits(this.receivedAt);
    this.receivedAt = undefined;
    if (impact.stray) agreement.rollCalls.stray(impact.stray);
    if (impact.handedBack.length > 0) {
      // A claim of the local domain that this node did not know of is a sign of lost state. But if this node has a
      // share of the leases, a claim with another node ID is simply from another server of the domain.
      const hasShare = Boolean(allocator.planner.usage.server?.()?.shares);
      const own = impact.handedBack
        .splice(0)
        .filter(({ node }) => node === context.settings.node || !hasShare);
      holdings.recovery.amnesia.heardClaims(own, holdings.recovery.pastRun);
    }
    if (impact.own) this.upkeep.save();
    if (impact.learnt) allocator.reconsider();
    if (impact.review || (impact.freed && allocator.isLacking)) allocator.reviewSoon();
    impact.own = impact.review = impact.freed = impact.learnt = false;
    impact.stray = undefined;
    this.upkeep.commit();
  }
}

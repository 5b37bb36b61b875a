import type { Seconds } from '../time/clock.js';
import { catchUp, signOfChildren } from './claims/catch-up.js';
import { refile } from './claims/refile.js';
import { isPending } from './compare.js';
import type { Session, SessionListener } from './session/session.js';
import type { Parts, Upkeep } from './upkeep.js';
import { type Claim, Role } from './wire/claim.js';
import { UpdateError } from './wire/errors.js';
import type { Extension } from './wire/extension.js';
import type { LapseAttribute } from './wire/lapses.js';

/** Hands what sessions bring to the parts of the node that it concerns. */
export class Reception implements SessionListener {
  /** The wall clock, read once for each run of received claims. */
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
    // §12.3: what has just expired here may still hold at its origin. Other peers would only drop it.
    const grace = session.isExtended ? settings.timers.clockSkew : 0;
    const claims = catchUp(spaces, session, clock.wall() - grace);
    session.sendClaims(claims);
    if (session.peer.localRole === Role.INTERNAL && !holdings.isLeaf)
      session.sendClaims(signOfChildren(claims, settings, clock.wall()));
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
    // These say something of the origin's clock.
    const isTelling = (isFirst && isPending(claim)) || error === UpdateError.CLAIM_TIMESTAMP_TOO_NEW;
    if (isTelling && !session.isExtended && claim.node === session.remoteNode)
      context.clock.claimed(session.peer, claim);
    if (isTelling && (!session.isExtended || error !== undefined)) agreement.checkSoon();
    return error;
  }

  extension(session: Session, extension: Extension): void {
    const { agreement, confirmations, exchange, holdings, updates } = this.parts;
    // It must not overtake the claims before it.
    if (this.receivedAt !== undefined) this.flush();
    switch (extension.kind) {
      case 'query':
      case 'reply':
        confirmations.rounds.receive(session, extension);
        break;
      case 'greeting':
        exchange.greeted(session, extension.knowsLapses === true);
        // A parent greets anew after each reload, which may have changed its policy.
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
      default:
        this.lapseAttribute(session, extension);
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
    // Most lists only say that a prefix has been given up, which changes nothing for other domains.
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

  /** After a run of claims: save what is the domain's own, then pass all of it on. */
  flush(): void {
    const { context, updates, holdings, allocator, agreement } = this.parts;
    const { impact } = updates;
    if (this.receivedAt !== undefined) updates.placeWhatFits(this.receivedAt);
    this.receivedAt = undefined;
    if (impact.stray) agreement.rollCalls.stray(impact.stray);
    if (impact.handedBack.length > 0) {
      // Another node ID is a second server of the domain, if this one has a share.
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

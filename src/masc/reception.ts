import type { Seconds } from '../time/clock.js';
import { catchUp, signOfChildren } from './claims/catch-up.js';
import { isPending } from './claims/compare.js';
import { refile } from './claims/refile.js';
import type { Session, SessionListener } from './session/session.js';
import type { Parts, Upkeep } from './upkeep.js';
import { type Claim, Role } from './wire/claim.js';
import { UpdateError } from './wire/errors.js';
import type { Extension } from './wire/extension.js';

/** Hands what sessions bring to the parts of the node that it concerns. */
export class Reception implements SessionListener {
  /** The wall clock, read once for each run of received claims. */
  private receivedAt: Seconds | undefined;

  constructor(
    private readonly parts: Parts,
    private readonly upkeep: Upkeep,
  ) {}

  established(session: Session): void {
    const { context, updates, holdings, allocator, agreement, confirmations } = this.parts;
    const { flooding, spaces, clock, settings, setAside } = context;
    flooding.flush();
    flooding.join(session);
    agreement.established(session);
    setAside.forget(session);
    // §12.3: what has just expired here may still hold at its origin. Other peers would only drop it.
    const grace = session.isExtended ? settings.timers.clockSkew : 0;
    const claims = catchUp(spaces, session, clock.wall() - grace);
    session.sendClaims(claims);
    if (session.peer.localRole === Role.INTERNAL && !holdings.isLeaf)
      session.sendClaims(signOfChildren(claims, settings, clock.wall()));
    if (session.peer.localRole === Role.CHILD && refile(context)) updates.impact.own = true;
    holdings.bootup.established(session);
    confirmations.established(session);
    allocator.reviewSoon();
  }

  closed(session: Session): void {
    const { context, allocator, agreement, confirmations } = this.parts;
    context.flooding.leave(session);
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
    const { agreement, confirmations } = this.parts;
    // It must not overtake the claims before it.
    if (this.receivedAt !== undefined) this.flush();
    if (extension.kind === 'query' || extension.kind === 'reply')
      confirmations.rounds.receive(session, extension);
    else agreement.receive(session, extension);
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
    if (impact.stray) {
      agreement.rollCalls.stray(impact.stray);
      holdings.journal.decisions = { ...holdings.journal.decisions, relearntAt: context.clock.wall() };
    }
    if (impact.own) this.upkeep.save();
    if (impact.learnt) allocator.reconsider();
    if (impact.review || (impact.freed && allocator.isLacking)) allocator.reviewSoon();
    impact.own = impact.review = impact.freed = impact.learnt = false;
    impact.stray = undefined;
    this.upkeep.commit();
  }
}

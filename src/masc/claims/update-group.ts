import type { Identifier } from '../../address/identifier.js';
import type { Session } from '../session/session.js';
import { type Claim, ClaimType } from '../wire/claim.js';
import { UpdateWriter } from '../wire/update.js';
import { isBeyond } from './boundary.js';
import type { Tally } from './entry.js';
import type { Source } from './set-aside.js';

interface Batch {
  readonly bytes: Buffer;
  readonly except: Source | undefined;
  readonly only: Identifier | undefined;
  /**
   * The sessions that must not get this batch: those across a scope boundary, and plain RFC 2909 peers if the claims'
   * sender has exceeded the number that may be passed on to them (`Tally.passes`).
   */
  readonly barred: readonly Session[];
}

const NOBODY: readonly Session[] = [];

/**
 * An update group is a set of sessions that get the same claims, as in BGP. Each batch is encoded once for all of them.
 */
export class UpdateGroup {
  readonly sessions: Session[] = [];
  private readonly writer = new UpdateWriter();
  private readonly batches: Batch[] = [];
  private except: Source | undefined;
  private only: Identifier | undefined;
  private barred = NOBODY;
  private withBoundary = NOBODY;

  join(session: Session): void {
    this.sessions.push(session);
    if (session.peer.beyond) this.withBoundary = [...this.withBoundary, session];
  }

  leave(session: Session): void {
    const index = this.sessions.indexOf(session);
    if (index >= 0) this.sessions.splice(index, 1);
    if (session.peer.beyond) this.withBoundary = this.withBoundary.filter((other) => other !== session);
  }

  /**
   * Queues a claim for every session but `except`. If `only` is given, the claim goes only to the peers of that domain.
   */
  add(claim: Claim & { tally?: Tally | undefined }, except?: Source, only?: Identifier): void {
    const { sessions } = this;
    if (sessions.length === 0 || (sessions.length === 1 && sessions[0] === except)) return;
    const isExcess =
      claim.tally !== undefined &&
      claim.tally.claims > claim.tally.passes &&
      claim.type !== ClaimType.WITHDRAW;
    const candidates = isExcess ? sessions : this.withBoundary;
    const barred =
      candidates === NOBODY
        ? NOBODY
        : candidates.filter(({ peer, isExtended }) => isBeyond(peer, claim) || (isExcess && !isExtended));
    const barsOthers =
      barred !== this.barred &&
      (barred.length !== this.barred.length || barred.some((session, at) => session !== this.barred[at]));
    if (except !== this.except || only !== this.only || barsOthers) {
      this.endBatch();
      this.except = except;
      this.only = only;
      this.barred = barred;
    }
    this.writer.add(claim);
  }

  flush(): void {
    this.endBatch();
    if (this.batches.length === 0) return;
    for (const { bytes, except, only, barred } of this.batches.splice(0)) {
      for (const session of this.sessions) {
        const isMeant = only === undefined || only === session.peer.domain;
        if (isMeant && session !== except && !barred.includes(session)) session.send(bytes);
      }
    }
  }

  private endBatch(): void {
    if (!this.writer.empty)
      this.batches.push({
        bytes: this.writer.take(),
        except: this.except,
        only: this.only,
        barred: this.barred,
      });
  }
}

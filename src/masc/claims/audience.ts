import type { Identifier } from '../../address/identifier.js';
import type { Session } from '../session/session.js';
import type { Claim } from '../wire/claim.js';
import { UpdateWriter } from '../wire/update.js';

interface Batch {
  readonly bytes: Buffer;
  readonly except: Session | undefined;
  readonly only: Identifier | undefined;
}

/** Sessions that get the same claims. Each batch is encoded once for all of them. */
export class Audience {
  readonly sessions: Session[] = [];
  private readonly writer = new UpdateWriter();
  private readonly batches: Batch[] = [];
  private except: Session | undefined;
  private only: Identifier | undefined;

  join(session: Session): void {
    this.sessions.push(session);
  }

  leave(session: Session): void {
    const index = this.sessions.indexOf(session);
    if (index >= 0) this.sessions.splice(index, 1);
  }

  /** Queues a claim for all sessions but one, or `only` for those with one domain. */
  add(claim: Claim, except?: Session, only?: Identifier): void {
    const { sessions } = this;
    if (sessions.length === 0 || (sessions.length === 1 && sessions[0] === except)) return;
    if (except !== this.except || only !== this.only) {
      this.endBatch();
      this.except = except;
      this.only = only;
    }
    this.writer.add(claim);
  }

  flush(): void {
    this.endBatch();
    if (this.batches.length === 0) return;
    for (const { bytes, except, only } of this.batches.splice(0)) {
      for (const session of this.sessions) {
        if (session !== except && (only === undefined || only === session.peer.domain)) session.send(bytes);
      }
    }
  }

  private endBatch(): void {
    if (!this.writer.empty)
      this.batches.push({ bytes: this.writer.take(), except: this.except, only: this.only });
  }
}

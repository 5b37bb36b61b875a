import type { Clock, Seconds, Timer } from '../../time/clock.js';
import { formatDuration } from '../../time/duration.js';
import type { Claim } from '../wire/claim.js';
import { lengthAt } from '../wire/message.js';
import { UpdateWriter } from '../wire/update.js';
import type { Link } from './transport.js';

const MIB = 1024 * 1024;
/** A peer is disconnected once more than this many bytes of output are queued for it. */
const MAX_BACKLOG = 64 * MIB;
/**
 * Towards MAX_BACKLOG, each queued entry counts as ENTRY_COST bytes, plus the length of its buffer or
 * CLAIM_REFERENCE_COST bytes for each of its claims.
 */
const ENTRY_COST = 64;
const CLAIM_REFERENCE_COST = 8;
/** One write has about this many octets, so that a slow reader shows progress and a KEEPALIVE can get in between. */
const SLICE_OCTETS = 64 * 1024;
/** One write encodes at most this many queued claims, which fill sixteen UPDATEs if they are IPv4. */
const SLICE_CLAIMS = 16 * 113;

interface Entry {
  readonly content: Buffer | readonly Claim[];
  readonly cost: number;
  /** How much of `content` has been written: octets of a buffer, or claims of a list. */
  done: number;
  next: Entry | undefined;
}

export interface OutboxOwner {
  /** How long the peer may read nothing at all before it is disconnected. */
  readonly stallTimeout: Seconds;
  writing(bytes: Buffer): void;
  wroteUpdates(count: number): void;
  dismiss(reason: string): void;
}

/** The outbox queues a connection's output while the link is full. It disconnects a peer that falls too far behind. */
export class Outbox {
  private first: Entry | undefined;
  private last: Entry | undefined;
  private backlog = 0;
  private blocked = false;
  private readonly stallTimer: Timer;

  constructor(
    private readonly link: Link,
    clock: Clock,
    private readonly owner: OutboxOwner,
  ) {
    this.stallTimer = clock.timer(() =>
      owner.dismiss(`the peer has read nothing for ${formatDuration(owner.stallTimeout)}`),
    );
  }

  /** Writes whole messages at once, ahead of everything that is queued. */
  write(bytes: Buffer): void {
    this.owner.writing(bytes);
    if (this.link.write(bytes) || this.blocked) return;
    this.blocked = true;
    this.stallTimer.start(this.owner.stallTimeout);
  }

  queue(content: Buffer | readonly Claim[]): void {
    if (content.length === 0) return;
    if (!this.first && !this.blocked && Buffer.isBuffer(content) && content.length <= SLICE_OCTETS) {
      this.writeUpdates(content, 0, Infinity);
      return;
    }
    if (this.backlog > MAX_BACKLOG) {
      this.owner.dismiss(`the peer reads too slowly: over ${MAX_BACKLOG / MIB} MiB are waiting for it`);
      return;
    }
    const cost = ENTRY_COST + content.length * (Buffer.isBuffer(content) ? 1 : CLAIM_REFERENCE_COST);
    const entry = { content, cost, done: 0, next: undefined };
    if (this.last) this.last.next = entry;
    else this.first = entry;
    this.last = entry;
    this.backlog += cost;
    this.pump();
  }

  drained(): void {
    this.blocked = false;
    this.stallTimer.stop();
    this.pump();
  }

  clear(): void {
    this.first = this.last = undefined;
    this.backlog = 0;
    this.stallTimer.stop();
  }

  private pump(): void {
    for (let entry = this.first; entry && !this.blocked; entry = this.first) {
      const { content, done } = entry;
      if (Buffer.isBuffer(content)) entry.done = this.writeUpdates(content, done, done + SLICE_OCTETS);
      else {
        entry.done += SLICE_CLAIMS;
        const writer = new UpdateWriter();
        for (const claim of content.slice(done, entry.done)) writer.add(claim);
        this.writeUpdates(writer.take(), 0, Infinity);
      }
      if (entry.done < content.length) continue;
      this.backlog -= entry.cost;
      this.first = entry.next;
      if (!this.first) this.last = undefined;
    }
  }

  /**
   * Writes the whole messages that begin at or after `start` and before `limit`, and returns the offset after the last.
   */
  private writeUpdates(updates: Buffer, start: number, limit: number): number {
    let end = start;
    let count = 0;
    for (; end < updates.length && end < limit; count++) end += lengthAt(updates, end);
    this.write(end - start === updates.length ? updates : updates.subarray(start, end));
    this.owner.wroteUpdates(count);
    return end;
  }
}

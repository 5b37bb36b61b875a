import type { Identifier } from '../../address/identifier.js';
import type { Seconds, Timer } from '../../time/clock.js';
import { TokenBucket } from '../../time/rate-limit.js';
import { DEFAULT_TIMERS, type PeerSettings } from '../settings.js';
import { type Claim, Role } from '../wire/claim.js';
import { ErrorCode, FsmError, OpenError, UNSPECIFIC, type UpdateError } from '../wire/errors.js';
import { decodeExtension } from '../wire/extension.js';
import { HEADER_LENGTH, KEEPALIVE, lengthAt, MessageReader, type MessageSink } from '../wire/message.js';
import { cease, encodeNotification, type Notification, notification } from '../wire/notification.js';
import { encodeOpen, type Open } from '../wire/open.js';
import { type AttributeSink, decodeAttribute, decodeUpdate } from '../wire/update.js';
import type { SessionContext } from './context.js';
import { eventOf, type MessageEvent } from './inbox.js';
import { checkOpen } from './negotiation.js';
import { Outbox, type OutboxOwner } from './outbox.js';
import type { PeerLog } from './peer-log.js';
import type { Session, SessionState } from './session.js';
import type { Link, LinkHandler } from './transport.js';

type FsmEvent =
  | MessageEvent
  | { kind: 'TransportConnectionOpen' }
  | { kind: 'TransportConnectionClosed'; reason: string }
  | { kind: 'HoldTimerExpired' }
  | { kind: 'KeepAliveTimerExpired' }
  | { kind: 'Stop'; reason: string };

/** A connection's owner is the configured peer that the connection belongs to. */
export interface ConnectionOwner {
  readonly settings: PeerSettings;
  readonly log: PeerLog;
  /**
   * Decides whether to keep a connection whose received OPEN is correct. It returns the reason if the connection must
   * close.
   */
  admit(connection: Connection): string | undefined;
  /** Reports that a connection has moved to a later state, for this reason. */
  advanced(reason: string): void;
  /** Reports that a connection has closed. If `error` is true, the owner backs off before it allows another. */
  ended(connection: Connection, reason: string, error: boolean): void;
  /** Reports that a batch of the peer's claims has been processed. */
  claimsRead(): void;
}

/** This hold time is the "large value" of §10.1, which applies until the OPENs have agreed on one. */
const HANDSHAKE_HOLD_TIME = DEFAULT_TIMERS.holdTime;
/** A peer that reads nothing is given at least this long before it is disconnected, however short the hold time. */
const MIN_STALL_TIMEOUT: Seconds = 30;
/**
 * These two allowances limit a peer's errors of the kind that leaves the session open, and each grows back by one a
 * second. Past ANSWERED_ERRORS, errors get no NOTIFICATION. Past TOLERATED_ERRORS, a plain RFC 2909 peer is
 * disconnected.
 */
const ANSWERED_ERRORS = 1000;
const TOLERATED_ERRORS = 10_000;

/** A connection runs the state machine of §10.1 for one transport connection. Its owner handles Idle and Active. */
export class Connection implements Session, LinkHandler, MessageSink, AttributeSink, OutboxOwner {
  state: Exclude<SessionState, 'active'> = 'connect';
  peer: PeerSettings;
  readonly dialled: boolean;
  remoteNode: Identifier = 0;
  parent: Identifier = 0;
  isExtended = false;
  holdTime: Seconds = HANDSHAKE_HOLD_TIME;
  establishedAt: Seconds = Infinity;
  private readonly link: Link;
  private readonly reader = new MessageReader(this);
  private readonly outbox: Outbox;
  private readonly holdTimer: Timer;
  private readonly keepAliveTimer: Timer;
  private readonly keepAlives: TokenBucket;
  private readonly answers: TokenBucket;
  private readonly errors: TokenBucket;
  private dismissal: string | undefined;
  private heard = false;
  private unflushed = false;

  /**
   * Dials the peer, unless given a link that was `accepted`. `offered` is the parent to name in our OPEN. If it is
   * undefined, our OPEN waits until the calling sibling's OPEN has named one (§4.4).
   */
  constructor(
    private readonly context: SessionContext,
    private readonly owner: ConnectionOwner,
    public offered: Identifier | undefined,
    accepted?: Link,
  ) {
    const { clock } = context;
    this.peer = owner.settings;
    this.dialled = !accepted;
    this.holdTimer = clock.timer(() => this.handle({ kind: 'HoldTimerExpired' }));
    this.keepAliveTimer = clock.timer(() => this.handle({ kind: 'KeepAliveTimerExpired' }));
    this.keepAlives = new TokenBucket(clock, 1, 1);
    this.answers = new TokenBucket(clock, ANSWERED_ERRORS, 1);
    this.errors = new TokenBucket(clock, TOLERATED_ERRORS, 1);
    this.link = accepted ?? context.network.dial(this.peer, this);
    this.outbox = new Outbox(this.link, clock, this);
  }

  get reading(): boolean {
    return this.state !== 'idle' && this.dismissal === undefined;
  }

  get confirmed(): boolean {
    return this.state === 'openconfirm' || this.state === 'established';
  }

  get stallTimeout(): Seconds {
    return Math.max(MIN_STALL_TIMEOUT, this.holdTime || HANDSHAKE_HOLD_TIME);
  }

  handle(event: FsmEvent): void {
    if (this.state === 'idle') return;
    if (this.dismissal !== undefined) {
      this.owner.log.error(`sent: Cease (${this.dismissal})`);
      this.notify(cease(this.dismissal), true);
      return;
    }
    switch (event.kind) {
      case 'TransportConnectionOpen':
        this.state = 'opensent';
        this.holdTimer.start(HANDSHAKE_HOLD_TIME);
        if (this.offered !== undefined) this.sendOpen(this.offered);
        this.owner.advanced(this.dialled ? 'connected' : 'the peer connected');
        break;
      case 'OpenReceived':
        if (this.state === 'opensent') this.confirm(event.open, event.message);
        else this.unexpected('OPEN');
        break;
      case 'KeepAliveReceived':
        if (this.state === 'openconfirm') this.establish();
        else if (this.state !== 'established') this.unexpected('KEEPALIVE');
        break;
      case 'UpdateReceived':
        if (this.state !== 'established') this.unexpected('UPDATE');
        break;
      case 'NotificationReceived': {
        const text = this.owner.log.notification('received', event.notice);
        if (!event.notice.open) this.close(text, event.notice.code !== ErrorCode.CEASE);
        else if (this.state !== 'established') this.unexpected('NOTIFICATION');
        else if (event.notice.code === ErrorCode.UPDATE_MESSAGE_ERROR) this.reportRefusal(event.notice);
        break;
      }
      case 'MessageError':
        this.notify(event.notice);
        break;
      case 'KeepAliveTimerExpired':
        this.sendKeepAlive();
        break;
      case 'HoldTimerExpired':
        this.notify(notification(ErrorCode.HOLD_TIMER_EXPIRED));
        break;
      case 'TransportConnectionClosed':
        this.owner.log.error(event.reason);
        this.close(event.reason, false);
        break;
      case 'Stop':
        if (this.state === 'connect') this.close(event.reason, false);
        else this.notify(cease(event.reason));
        break;
    }
  }

  connected(): void {
    this.handle({ kind: 'TransportConnectionOpen' });
  }

  closed(reason: string): void {
    this.handle({ kind: 'TransportConnectionClosed', reason });
  }

  drained(): void {
    if (this.reading) this.outbox.drained();
  }

  received(bytes: Buffer, more = false): void {
    if (this.reading) this.reader.read(bytes);
    if (more) return;
    const { heard } = this;
    this.heard = false;
    this.flush();
    if (!heard || !this.reading || !this.confirmed) return;
    if (this.holdTime > 0) this.holdTimer.start(this.holdTime);
    // With a hold time of 0 the timer stops only once the session is established, so a handshake cannot hang for ever.
    else if (this.state === 'established') this.holdTimer.stop();
  }

  message(bytes: Buffer, start: number, end: number): boolean {
    this.owner.log.trace?.messages('received', bytes.subarray(start, end));
    const event = eventOf(bytes, start, end, this.owner.log.received);
    this.heard ||= event.kind !== 'MessageError';
    this.handle(event);
    if (event.kind === 'UpdateReceived') decodeUpdate(bytes, start, end, this);
    return this.reading;
  }

  claim(claim: Claim): UpdateError | undefined {
    this.unflushed = true;
    return this.context.listener.claim(this, claim);
  }

  optional(attribute: Buffer): void {
    const extension = this.isExtended ? decodeExtension(attribute) : undefined;
    if (!extension) return;
    this.unflushed = true;
    this.context.listener.extension(this, extension);
  }

  refused(error: UpdateError, data: Buffer): void {
    if (this.reading) this.notify(notification(ErrorCode.UPDATE_MESSAGE_ERROR, error, data));
  }

  send(updates: Buffer): void {
    if (this.reading) this.outbox.queue(updates);
  }

  sendClaims(claims: readonly Claim[]): void {
    if (this.reading) this.outbox.queue(claims);
  }

  writing(bytes: Buffer): void {
    this.owner.log.trace?.messages('sent', bytes);
  }

  wroteUpdates(count: number): void {
    this.owner.log.sent.update += count;
    this.restartKeepAliveTimer();
  }

  /**
   * Ends the session with a Cease, but only at the next event, for which the hold timer is set to fire at once. Closing
   * right here would call back into the listener, which may be the caller.
   */
  dismiss(reason: string): void {
    if (!this.reading) return;
    this.dismissal = reason;
    this.outbox.clear();
    this.holdTimer.start(0);
  }

  /** Sends a KEEPALIVE, unless one was sent within the last second (§7.4). */
  sendKeepAlive(): void {
    if (this.keepAlives.take()) {
      this.owner.log.sent.keepalive++;
      this.outbox.write(KEEPALIVE);
    }
    this.restartKeepAliveTimer();
  }

  /** Closes the connection without sending a NOTIFICATION. */
  close(reason: string, error: boolean): void {
    if (this.state === 'idle') return;
    const wasEstablished = this.state === 'established';
    this.state = 'idle';
    this.holdTimer.stop();
    this.keepAliveTimer.stop();
    this.outbox.clear();
    this.link.close();
    this.flush();
    this.owner.ended(this, reason, error);
    if (wasEstablished) this.context.listener.closed(this);
  }

  private sendOpen(parent: Identifier): void {
    const { domain, node } = this.context.settings;
    const { localRole: role, holdTime } = this.peer;
    this.offered = parent;
    this.owner.log.sent.open++;
    this.outbox.write(encodeOpen({ role, holdTime, domain, node, parent, isExtended: true }));
  }

  private confirm(open: Open, message: Buffer): void {
    const error = checkOpen(this.context, this.peer, open, message, this.offered);
    if (error) {
      // A sibling connects once for each of its parents. A parent that we do not share must not start a back-off, which
      // would also refuse the connections for the parents that we do share.
      if (!this.dialled && error.subcode === OpenError.NO_COMMON_PARENT) this.notify(error, false);
      else this.notify(error);
      return;
    }
    this.remoteNode = open.node;
    this.parent = open.parent;
    this.isExtended = open.isExtended === true;
    const reason = this.owner.admit(this);
    if (reason !== undefined) {
      this.handle({ kind: 'Stop', reason });
      return;
    }
    if (this.offered === undefined && open.role === Role.SIBLING) this.sendOpen(open.parent);
    this.holdTime = Math.min(this.peer.holdTime, open.holdTime);
    this.state = 'openconfirm';
    this.sendKeepAlive();
    this.owner.advanced('OPEN accepted');
  }

  private establish(): void {
    this.state = 'established';
    this.establishedAt = this.context.clock.monotonic();
    this.owner.advanced('the peer confirmed our OPEN');
    this.context.listener.established(this);
  }

  /**
   * Tells the listener which of our claims the peer refused. That is known only if the error's data is a single
   * attribute.
   */
  private reportRefusal({ subcode, data }: Notification): void {
    const claim = decodeAttribute(data, 0, data.length);
    if (typeof claim !== 'object' || data.length - lengthAt(data, 0) >= HEADER_LENGTH) return;
    this.unflushed = true;
    this.context.listener.refused(this, claim, subcode as UpdateError);
  }

  private unexpected(type: string): void {
    const subcode = this.state === 'opensent' ? FsmError.OPEN_CLOSE_CONNECTION : UNSPECIFIC;
    this.notify(notification(ErrorCode.FSM_ERROR, subcode, undefined, `${type} in ${this.state}`));
  }

  private notify(notice: Notification, error = notice.code !== ErrorCode.CEASE): void {
    // A mascd peer is never disconnected for making too many errors that leave the session open, because nearly all of
    // those are in claims that it only passes on.
    if (notice.open && !this.isExtended && !this.errors.take())
      this.dismiss(`over ${TOLERATED_ERRORS} errors in the peer's messages`);
    if (notice.open && !(this.reading && this.answers.take())) return;
    this.owner.log.sent.notification++;
    this.outbox.write(encodeNotification(notice));
    const text = this.owner.log.notification('sent', notice);
    if (!notice.open) this.close(text, error);
  }

  private restartKeepAliveTimer(): void {
    // The margin keeps rounding from making two KEEPALIVEs less than a second apart.
    if (this.holdTime > 0) this.keepAliveTimer.start(Math.max(1.001, this.holdTime / 3));
  }

  private flush(): void {
    if (!this.unflushed) return;
    this.unflushed = false;
    this.context.listener.flush();
    this.owner.claimsRead();
  }
}

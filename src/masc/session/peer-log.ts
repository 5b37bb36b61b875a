import type { Seconds } from '../../time/clock.js';
import { MINUTE } from '../../time/duration.js';
import { TokenBucket } from '../../time/rate-limit.js';
import type { PeerSettings } from '../settings.js';
import { ErrorCode } from '../wire/errors.js';
import { describeNotification, type Notification } from '../wire/notification.js';
import type { SessionContext } from './context.js';
import type { MessageCounts, PeerError, SessionState } from './session.js';
import { Trace } from './trace.js';

/** This many NOTIFICATIONs of one peer are logged in a burst. After that, one a minute is logged. */
const REPORT_BURST = 20;

/** A peer log keeps what the operator sees of one peer: its state, last error, message counts and trace. */
export class PeerLog {
  state: SessionState = 'idle';
  since: Seconds;
  reason = 'not started';
  lastError: PeerError | undefined;
  trace: Trace | undefined = undefined;
  readonly sent: MessageCounts = { open: 0, update: 0, notification: 0, keepalive: 0 };
  readonly received: MessageCounts = { ...this.sent };
  private readonly openReports: TokenBucket;
  private readonly closingReports: TokenBucket;

  constructor(
    private readonly context: SessionContext,
    public peer: PeerSettings,
  ) {
    this.since = context.clock.wall();
    this.openReports = new TokenBucket(context.clock, REPORT_BURST, MINUTE);
    this.closingReports = new TokenBucket(context.clock, REPORT_BURST, MINUTE);
  }

  enter(to: SessionState, reason: string): void {
    const from = this.state;
    if (to === from) return;
    this.state = to;
    this.since = this.context.clock.wall();
    this.reason = reason;
    this.context.emit({ kind: 'peer-state', peer: this.peer, from, to, reason });
  }

  setTracing(isOn: boolean): void {
    const { clock, emit } = this.context;
    this.trace = isOn
      ? new Trace(clock, (direction, text) => emit({ kind: 'trace', peer: this.peer, direction, text }))
      : undefined;
  }

  error(text: string): void {
    this.lastError = { at: this.context.clock.wall(), text };
  }

  /** Records a NOTIFICATION, and returns its description, which begins with "sent" or "received". */
  notification(direction: 'sent' | 'received', notice: Notification): string {
    const { code, subcode, open } = notice;
    const text = describeNotification(notice);
    const description = `${direction}: ${text}`;
    if (code !== ErrorCode.CEASE) this.error(description);
    if ((open ? this.openReports : this.closingReports).take()) {
      this.context.emit({ kind: 'notification', peer: this.peer, direction, code, subcode, open, text });
    }
    return description;
  }
}

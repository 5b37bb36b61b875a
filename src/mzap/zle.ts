import type { Seconds, Timer } from '../time/clock.js';
import type { Context } from './context.js';
import type { Membership } from './host.js';
import { relativeGroup } from './settings.js';
import type { Zam } from './wire.js';

const C = 256;

/**
 * Sends Zone Limit Exceeded messages one at a time. Each waits for a random delay, during which another router's ZLE
 * can suppress it (RFC 2776 §6.4).
 */
export class ZleSender {
  private pending: (Membership & { zle: Zam }) | undefined;
  private lastSent: Seconds = -Infinity;
  private readonly timer: Timer;

  constructor(private readonly context: Context) {
    this.timer = context.host.clock.timer(() => {
      const { pending } = this;
      if (pending) context.send([pending.interface], pending.group, pending.zle);
      this.lastSent = context.host.clock.monotonic();
      this.cancel();
    });
  }

  /** The group to join while a ZLE is pending, so that another router's ZLE for the same zone is heard. */
  get groups(): Membership[] {
    return this.pending ? [{ interface: this.pending.interface, group: this.pending.group }] : [];
  }

  schedule(zam: Zam, name: string): void {
    const { host, settings } = this.context;
    if (this.pending || host.clock.monotonic() < this.lastSent + settings.timers.zleMinInterval) return;
    this.pending = { zle: { ...zam, type: 'ZLE' }, interface: name, group: relativeGroup(zam) };
    this.timer.start(
      (settings.timers.zleSuppressionInterval * Math.log(C * host.random() + 1)) / Math.log(C),
    );
    host.groupsChanged();
  }

  /** Cancels the pending ZLE if another router has sent one for the same zone (RFC 2776 §6.5, step 1). */
  hear({ first, zoneId }: Zam): void {
    if (this.pending?.zle.first === first && this.pending.zle.zoneId === zoneId) this.cancel();
  }

  stop(): void {
    this.timer.stop();
  }

  private cancel(): void {
    this.timer.stop();
    this.pending = undefined;
    this.context.host.groupsChanged();
  }
}

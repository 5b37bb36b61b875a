import type { Clock, Seconds } from '../time/clock.js';
import type { Directory } from './host.js';
import type { Sender } from './resources.js';

/** Senders that stay unread while no other is read for this long are on dead devices. */
const SILENCE: Seconds = 2;
/** A trickle of answers holds up the others no longer than this. */
const LONGEST: Seconds = 30;
/** How long a new subscription is given to send the full state. */
const SYNC: Seconds = 2;

/**
 * A new group could be that of a sender which is yet to be read. So none is chosen until the senders of a registry's
 * first list have been. A device that comes later holds up only itself: it could as well have come a moment after.
 */
export class InitialScan {
  /** By device. */
  private readonly unread = new Map<string, Set<string>>();
  private readonly devices = new Map<string, string>();
  /** While the look at the whole plant lasts. Silence counts from the first answer, which may wait for a token. */
  private scan: { readonly since: Seconds; progress?: Seconds } | undefined;
  private registries = 0;
  /** Since when subscriptions have stood in for lists that could not be paged to their ends. */
  private subscribed: Seconds | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly directory: Directory,
  ) {}

  /** While the lists are not in, a known sender that changes counts as unread too, since it may be on other groups. */
  get isListed(): boolean {
    return this.registries > 0;
  }

  expect({ id, deviceId }: Sender): void {
    this.devices.set(id, deviceId);
    this.unread.set(deviceId, (this.unread.get(deviceId) ?? new Set<string>()).add(id));
  }

  ended(id: string, isRead: boolean): void {
    const device = this.devices.get(id);
    if (isRead && this.scan && (device !== undefined || this.scan.progress === undefined))
      this.scan.progress = this.clock.monotonic();
    if (device === undefined) return;
    this.devices.delete(id);
    const unread = this.unread.get(device);
    if (unread?.delete(id) && unread.size === 0) this.unread.delete(device);
  }

  /** What every sender has to wait for, in words. */
  get awaited(): string | undefined {
    // A registry that is down may be the spare of one that works.
    const up = this.directory.statuses().filter(({ state }) => state !== 'down');
    const partial = up.filter(({ complete }) => !complete);
    const now = this.clock.monotonic();
    const isSubscribed = partial.length > 0 && partial.every(({ state }) => state === 'subscribed');
    this.subscribed = isSubscribed ? (this.subscribed ?? now) : undefined;
    const isListed = up.length > 0 && (partial.length === 0 || now >= (this.subscribed ?? now) + SYNC);
    if (up.length > this.registries) this.scan = { since: now };
    this.registries = isListed ? up.length : 0;
    if (!isListed) return "the registries' full list of senders";
    const { since = -Infinity, progress = Infinity } = this.scan ?? {};
    if (this.unread.size > 0 && now < Math.min(progress + SILENCE, since + LONGEST))
      return 'a first look at the other senders';
    this.scan = undefined;
    return undefined;
  }

  isReading({ deviceId }: Sender): boolean {
    return this.unread.has(deviceId);
  }

  awaitedBy(sender: Sender): string | undefined {
    return (
      this.awaited ?? (this.isReading(sender) ? "a first scan at its device's other senders" : undefined)
    );
  }
}

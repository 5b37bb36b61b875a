import type { Clock, Seconds } from '../time/clock.js';
import type { Directory } from './host.js';
import type { Sender } from './resources.js';

/**
 * The initial scan, which is the first reading of all senders, ends once no sender has been read for this long. The
 * remaining ones are probably on dead devices.
 */
const SILENCE: Seconds = 2;
/** The initial scan ends after this long even if answers are still trickling in. */
const LONGEST: Seconds = 30;
/**
 * If a registry's list of senders cannot be read in full, its WebSocket subscription is given this long to send them
 * all instead.
 */
const SYNC: Seconds = 2;

/**
 * Holds back the choice of new groups until the senders in a registry's first list have been read, since an unread
 * sender might be using any group. A device that registers later delays only its own senders: it could just as well
 * have appeared a moment after a choice.
 */
export class InitialScan {
  /** The IDs of the senders that have not been read yet, keyed by their device's ID. */
  private readonly unread = new Map<string, Set<string>>();
  private readonly devices = new Map<string, string>();
  /**
   * The times of the scan of all senders, or undefined once it is over. `progress` is unset until the first sender
   * has been read, so that waiting for an access token does not count as silence.
   */
  private scan: { readonly since: Seconds; progress?: Seconds } | undefined;
  private registries = 0;
  /**
   * The monotonic time since which every registry whose list was only partly read has had a WebSocket subscription,
   * which supplies the rest. It is undefined if there is no such registry, or if one of them has no subscription.
   */
  private subscribed: Seconds | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly directory: Directory,
  ) {}

  /**
   * Whether the registries' lists of senders are complete. Until they are, a known sender that changes counts as
   * unread again, since it may be on other groups.
   */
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

  /** Says in words what all senders must wait for before they get new groups, or is undefined if the scan is over. */
  get awaited(): string | undefined {
    // A registry that is down is not waited for, since it may be the spare of one that works.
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
      return 'the other senders to be read';
    this.scan = undefined;
    return undefined;
  }

  isReading({ deviceId }: Sender): boolean {
    return this.unread.has(deviceId);
  }

  awaitedBy(sender: Sender): string | undefined {
    return this.awaited ?? (this.isReading(sender) ? "its device's other senders to be read" : undefined);
  }
}

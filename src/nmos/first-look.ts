import type { Clock, Seconds } from '../time/clock.js';
import type { Directory } from './host.js';

/** Senders that stay unread while no other is read for this long are on dead devices. */
const SILENCE: Seconds = 4;
/** A trickle of new senders holds up the others no longer than this. */
const LONGEST: Seconds = 30;

/** How long a new subscription is given to send the full state. */
const SYNC: Seconds = 2;

/** No group is chosen while senders are still being read for the first time, since it could be one of theirs. */
export class FirstLook {
  private readonly unread = new Set<string>();
  private since: Seconds = 0;
  /** Since when subscriptions have stood in for lists that could not be paged to their ends. */
  private subscribed: Seconds | undefined;
  private progress: Seconds = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly directory: Directory,
  ) {}

  expect(id: string): void {
    const now = this.clock.monotonic();
    if (this.unread.size === 0 || now >= this.progress + SILENCE) this.since = now;
    this.progress = now;
    this.unread.add(id);
  }

  ended(id: string, isRead: boolean): void {
    if (this.unread.delete(id) && isRead) this.progress = this.clock.monotonic();
  }

  /** What is still awaited, in words. */
  get awaited(): string | undefined {
    // A registry that is down may be the spare of one that works.
    const up = this.directory.statuses().filter(({ state }) => state !== 'down');
    const partial = up.filter(({ complete }) => !complete);
    const now = this.clock.monotonic();
    const isSubscribed = partial.length > 0 && partial.every(({ state }) => state === 'subscribed');
    this.subscribed = isSubscribed ? (this.subscribed ?? now) : undefined;
    if (up.length === 0 || (partial.length > 0 && now < (this.subscribed ?? now) + SYNC))
      return "the registries' full list of senders";
    const isBusy = now < Math.min(this.progress + SILENCE, this.since + LONGEST);
    return this.unread.size > 0 && isBusy ? 'a first look at the other senders' : undefined;
  }
}

import type { Address } from '../../address/address.js';
import type { Seconds } from '../../time/clock.js';
import { DAY } from '../../time/duration.js';
import type { VirtualTime } from '../virtual-clock.js';

export const LONGEST_LEASE: Seconds = 7 * DAY;
/** A holder stops this many seconds before its lease's end, because lease times are rounded to whole seconds. */
const ROUNDING: Seconds = 2;

/**
 * An application that holds a lease. Its times are true seconds since the run began, whatever its server's clock shows.
 */
export interface Holder {
  readonly id: string;
  readonly server: string;
  readonly address: Address;
  /**
   * Whether the lease is kept. Its holder then sends until it is released or the lease is lost, whatever `until` says.
   */
  readonly isKept: boolean;
  readonly granted: Seconds;
  /** When the lease was last granted or renewed. */
  readonly since: Seconds;
  readonly until: Seconds;
}

export type Loss = 'lost' | 'suspended' | 'expired';

export interface HolderObserver {
  granted(holder: Holder): void;
  /** Reports that `second` has just been given an address that `first` still uses. */
  overlap(first: Holder, second: Holder): void;
  loss(holder: Holder, how: Loss): void;
}

/**
 * Tracks every application that is using an address. Each sends for the time that it was granted, or for ever if its
 * lease is kept.
 */
export class Holders {
  private readonly all = new Map<string, Holder>();
  private issued = 0;

  constructor(
    private readonly time: VirtualTime,
    private readonly observer: HolderObserver,
  ) {}

  get active(): Holder[] {
    return [...this.all.values()].filter((holder) => this.isActive(holder));
  }

  /** Returns the holders of one server's leases that are still sending. */
  at(server: string): Holder[] {
    return this.active.filter((holder) => holder.server === server);
  }

  newId(): string {
    return (++this.issued).toString(16).padStart(8, '0');
  }

  /**
   * Whether this server's lease has a holder. A server that was cloned from another has its leases, but not their
   * holders.
   */
  has(server: string, id: string): boolean {
    return this.all.get(id)?.server === server;
  }

  given(server: string, id: string, address: Address, length: Seconds, isKept: boolean): void {
    const { now } = this.time;
    const before = this.all.get(id);
    const granted = before?.granted ?? now;
    const holder = { id, server, address, isKept, granted, since: now, until: now + length };
    for (const other of this.all.values())
      if (other.address === address && other.id !== id && this.isActive(other))
        this.observer.overlap(other, holder);
    this.all.set(id, holder);
    if (!before) this.observer.granted(holder);
  }

  released(id: string): void {
    this.all.delete(id);
  }

  /**
   * Records that a server has ended a lease. A holder is not told that its lease has expired, so it sends until the
   * time that it was given. Equipment whose kept lease is suspended goes on too: an operator moves it only once the
   * lease is lost.
   */
  ended(id: string, how: Loss): void {
    const holder = this.all.get(id) as Holder;
    if (holder.isKept && how === 'suspended') return;
    if (this.isActive(holder)) this.observer.loss(holder, how);
    if (how !== 'expired' || !this.isActive(holder)) this.all.delete(id);
  }

  private isActive({ isKept, until }: Holder): boolean {
    return isKept || until > this.time.now + ROUNDING;
  }
}

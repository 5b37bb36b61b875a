import type { Address } from '../../address/address.js';
import type { Seconds } from '../../time/clock.js';
import { DAY } from '../../time/duration.js';
import type { VirtualTime } from '../virtual-clock.js';

export const LONGEST_LEASE: Seconds = 7 * DAY;
/** Lease times are whole seconds. */
const ROUNDING: Seconds = 2;

/** An application with a lease. Its times are true ones, since the run began. */
export interface Holder {
  readonly id: string;
  readonly server: string;
  readonly address: Address;
  /** It sends until it is released or its lease is lost, whatever `until` says. */
  readonly isKept: boolean;
  readonly granted: Seconds;
  /** Its last grant or renewal. */
  readonly since: Seconds;
  readonly until: Seconds;
}

export type Loss = 'lost' | 'suspended' | 'expired';

export interface Witness {
  granted(holder: Holder): void;
  /** `second` was just given what `first` still uses. */
  overlap(first: Holder, second: Holder): void;
  loss(holder: Holder, how: Loss): void;
}

/** Every application that uses an address. Each goes on for the time that it was given, or for ever if its lease is kept. */
export class Holders {
  private readonly all = new Map<string, Holder>();
  private issued = 0;

  constructor(
    private readonly time: VirtualTime,
    private readonly witness: Witness,
  ) {}

  get active(): Holder[] {
    return [...this.all.values()].filter((holder) => this.isActive(holder));
  }

  /** The active holders of one server's leases. */
  at(server: string): Holder[] {
    return this.active.filter((holder) => holder.server === server);
  }

  newId(): string {
    return (++this.issued).toString(16).padStart(8, '0');
  }

  /** A clone of a server has its leases, but not their holders. */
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
        this.witness.overlap(other, holder);
    this.all.set(id, holder);
    if (!before) this.witness.granted(holder);
  }

  released(id: string): void {
    this.all.delete(id);
  }

  /**
   * Nobody is told that a lease has expired, so its holder goes on. So does equipment whose kept lease is suspended:
   * an operator moves it only once the lease is lost.
   */
  ended(id: string, how: Loss): void {
    const holder = this.all.get(id) as Holder;
    if (holder.isKept && how === 'suspended') return;
    if (this.isActive(holder)) this.witness.loss(holder, how);
    if (how !== 'expired' || !this.isActive(holder)) this.all.delete(id);
  }

  private isActive({ isKept, until }: Holder): boolean {
    return isKept || until > this.time.now + ROUNDING;
  }
}

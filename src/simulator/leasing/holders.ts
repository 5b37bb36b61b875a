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
  /** Its last grant or renewal. */
  readonly since: Seconds;
  readonly until: Seconds;
}

/** `lapsed` is a kept lease that is lost once its time is up. */
export type Loss = 'lost' | 'suspended' | 'expired' | 'lapsed';

export interface Witness {
  /** `second` was just given what `first` still uses. */
  overlap(first: Holder, second: Holder): void;
  loss(holder: Holder, how: Loss): void;
}

/** Every application that uses an address. Each goes on for the length of time that it was given, or until told to stop. */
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

  newId(): string {
    return (++this.issued).toString(16).padStart(8, '0');
  }

  /** A clone of a server has its leases, but not their holders. */
  has(server: string, id: string): boolean {
    return this.all.get(id)?.server === server;
  }

  given(server: string, id: string, address: Address, length: Seconds): void {
    const { now } = this.time;
    const holder = { id, server, address, since: now, until: now + length };
    for (const other of this.active)
      if (other.address === address && other.id !== id) this.witness.overlap(other, holder);
    this.all.set(id, holder);
  }

  released(id: string): void {
    this.all.delete(id);
  }

  /** Nobody is told that a lease has expired, so its holder goes on. */
  ended(id: string, how: Exclude<Loss, 'lapsed'>, isKept: boolean): void {
    const holder = this.all.get(id) as Holder;
    if (this.isActive(holder)) this.witness.loss(holder, how);
    else if (isKept) this.witness.loss(holder, 'lapsed');
    if (how !== 'expired' || !this.isActive(holder)) this.all.delete(id);
  }

  private isActive({ until }: Holder): boolean {
    return until > this.time.now + ROUNDING;
  }
}

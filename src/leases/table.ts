import type { Address } from '../address/address.js';
import type { Clock, Seconds } from '../time/clock.js';
import { DeadlineQueue } from '../time/deadline-queue.js';
import type { Lease } from './lease.js';
import { add, Pool } from './pool.js';
import type { News } from './store.js';

/** A smaller difference between the two clocks is drift, or the time between reading them. */
const SMALLEST_STEP: Seconds = 1;

/** Addresses that are set aside for a request that has not been granted. */
export interface Offer {
  readonly id: string;
  readonly client: string | undefined;
  readonly addresses: readonly Address[];
  /** On the monotonic clock. */
  readonly until: Seconds;
}

/** The leases and offers in memory, indexed. It keeps the pool in step with them. */
export class LeaseTable {
  readonly pool = new Pool<Lease | Offer>();
  readonly leases = new Map<string, Lease>();
  /** Oldest first. */
  readonly offers = new Map<string, Offer>();
  /** The addresses in all offers. */
  offered = 0;
  /** The addresses in all leases. */
  leased = 0;
  private readonly names = new Map<string, Lease>();
  private readonly perClient = new Map<string, number>();
  /** Leases by the second in which they next need attention, with one timer for each such second. */
  private readonly calendar = new Map<Seconds, Set<string>>();
  private readonly deadlines: DeadlineQueue;
  private readonly due: string[] = [];
  /** The ends of leases that were there when the wall clock was set forward, moved along with it. */
  private readonly movedEnds = new Map<string, Seconds>();
  private clockOffset: Seconds;

  constructor(private readonly clock: Clock) {
    this.deadlines = new DeadlineQueue(() => clock.wall());
    this.clockOffset = clock.wall() - clock.monotonic();
  }

  /** When the addresses of a lease that is not kept become free. */
  endOf({ id, heldUntil }: Lease): Seconds {
    return Math.max(heldUntil, this.movedEnds.get(id) ?? heldUntil);
  }

  /** A holder was given a length of time, which a step of our wall clock must not take away. */
  followClock(maxTime: Seconds): void {
    const now = this.clock.wall();
    const step = now - this.clock.monotonic() - this.clockOffset;
    if (Math.abs(step) < SMALLEST_STEP) return;
    this.clockOffset += step;
    for (const lease of this.leases.values()) {
      // One that starts later was not granted by the clock as it stood, which may have shown 1970.
      const isOfThatClock = lease.start <= now - step + maxTime;
      const end = this.endOf(lease) + Math.round(step);
      if (isOfThatClock && end > lease.heldUntil) this.movedEnds.set(lease.id, end);
      else this.movedEnds.delete(lease.id);
      this.remind(lease.id, dueTime(lease));
    }
  }

  named(name: string): Lease | undefined {
    return this.names.get(name);
  }

  leaseOf(address: Address): Lease | undefined {
    const holder = this.pool.holderOf(address);
    return holder && 'expires' in holder ? holder : undefined;
  }

  /** Leases and offers. */
  heldBy(client: string): number {
    return this.perClient.get(client) ?? 0;
  }

  /** Adds a lease, or replaces the one with its ID and addresses. */
  put(lease: Lease): void {
    const old = this.leases.get(lease.id);
    if (old) this.unlist(old);
    for (const address of lease.addresses) {
      // Another server has leased what this one had only offered.
      const holder = this.pool.holderOf(address);
      if (holder && 'until' in holder && holder.id !== lease.id) this.dropOffer(holder.id);
      this.pool.take(address, lease);
    }
    this.dropOffer(lease.id);
    this.leases.set(lease.id, lease);
    this.leased += lease.addresses.length;
    if (lease.name !== undefined) this.names.set(lease.name, lease);
    if (lease.client !== undefined) add(this.perClient, lease.client, 1);
    this.remind(lease.id, dueTime(lease));
  }

  /** `wasUsed` is false for a grant that is taken back before anybody heard of it. */
  remove(id: string, wasUsed: boolean): void {
    const lease = this.leases.get(id);
    if (!lease) return;
    this.unlist(lease);
    this.leases.delete(id);
    this.movedEnds.delete(id);
    for (const address of lease.addresses) this.pool.free(address, wasUsed);
  }

  hold(offer: Offer): void {
    for (const address of offer.addresses) this.pool.take(address, offer);
    this.dropOffer(offer.id);
    this.offers.set(offer.id, offer);
    this.offered += offer.addresses.length;
    if (offer.client !== undefined) add(this.perClient, offer.client, 1);
  }

  dropOffer(id: string): void {
    const offer = this.offers.get(id);
    if (!offer) return;
    this.offers.delete(id);
    this.offered -= offer.addresses.length;
    if (offer.client !== undefined) add(this.perClient, offer.client, -1);
    for (const address of offer.addresses.toReversed())
      if (this.pool.holderOf(address) === offer) this.pool.free(address, false);
  }

  /** What ended goes first, since its addresses may be another lease's by now. */
  absorb({ complete, leases, ended, freed }: News): void {
    const present = complete ? new Set(leases.map(({ id }) => id)) : undefined;
    for (const id of present ? [...this.leases.keys()].filter((id) => !present.has(id)) : ended)
      this.remove(id, true);
    for (const { id, addresses } of leases) {
      const old = this.leases.get(id);
      if (old && old.addresses.join() !== addresses.join()) this.remove(id, true);
    }
    for (const lease of leases) this.put(lease);
    if (complete) this.pool.setFreed(freed);
  }

  get nextDue(): Seconds {
    return this.due.length > 0 ? -Infinity : this.deadlines.next;
  }

  /** Leases that may need attention, until they have `limit` addresses. Each is returned once, until `remind` or `put`. */
  takeDue(limit: number): Lease[] {
    while (this.due.length < limit && this.deadlines.fireNext());
    let from = this.due.length;
    for (let room = limit; room > 0 && from > 0; )
      room -= this.leases.get(this.due[--from] as string)?.addresses.length ?? 1;
    return this.due.splice(from).flatMap((id) => this.leases.get(id) ?? []);
  }

  remind(id: string, time: Seconds): void {
    let ids = this.calendar.get(time);
    if (!ids) {
      const created = new Set<string>();
      const fire = (): void => {
        this.calendar.delete(time);
        for (const due of created) this.due.push(due);
      };
      this.deadlines.timer(fire).start(time - this.clock.wall());
      this.calendar.set(time, created);
      ids = created;
    }
    ids.add(id);
  }

  private unlist(lease: Lease): void {
    this.leased -= lease.addresses.length;
    if (lease.name !== undefined && this.names.get(lease.name) === lease) this.names.delete(lease.name);
    if (lease.client !== undefined) add(this.perClient, lease.client, -1);
    this.calendar.get(dueTime(lease))?.delete(lease.id);
  }
}

/** A kept lease is renewed when half of its time is left; any other ends. */
export function dueTime({ keep, expires, heldUntil }: Lease): Seconds {
  return keep === undefined ? heldUntil : Math.ceil(expires - keep / 2);
}

import type { Address } from '../../address/address.js';
import { EARLIEST } from '../../masc/checked-clock.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { DeadlineQueue } from '../../time/deadline-queue.js';
import { DAY } from '../../time/duration.js';
import type { Lease } from '../lease.js';
import { add, Pool } from '../pool/pool.js';
import type { StoreUpdate } from '../store.js';
import { Needs } from './needs.js';

/**
 * The wall clock counts as set (a step) when it moves this far against the monotonic clock. A smaller shift is drift,
 * or the delay between reading the two clocks.
 */
const SMALLEST_STEP: Seconds = 1;

/** An offer reserves addresses for a request that has not been granted yet. */
export interface Offer {
  readonly id: string;
  readonly client: string | undefined;
  readonly addresses: readonly Address[];
  /** The offer ends at `until`, which is on the monotonic clock, so that setting the wall clock does not affect it. */
  readonly until: Seconds;
}

/**
 * A watcher is called while the table is half updated, so it must only take note, and must not read or change the
 * table.
 */
interface LeaseWatcher {
  /** `changed` is called when a lease enters or leaves the table, whether this server or another made the change. */
  changed(lease: Lease): void;
  /** `lastResort` is called when a group that is seen in use had to be chosen, because no other was free. */
  lastResort(address: Address): void;
}

/**
 * The table has all leases and offers in memory, with their indexes, and keeps the pool in step with them.
 *
 * Invariants, which hold between calls:
 * - Every address of a lease or offer has that very object as its holder in the pool, and the pool has no other
 *   holders. So no address has two holders. `put` relies on its caller for this: no other lease may have the addresses.
 * - The name index has exactly the named leases, so no two leases have one name.
 * - `leased`, `offered` and the counts by client equal what the leases and offers add up to.
 * - Every lease will be looked at again: it is in the calendar, due, stalled, or with the caller of `takeDue`.
 */
export class LeaseTable {
  readonly pool = new Pool<Lease | Offer>();
  readonly leases = new Map<string, Lease>();
  readonly needs = new Needs(this);
  /**
   * `wasUsedBefore` says whether the store had any lease or freed address when first read. It is undefined until then.
   */
  wasUsedBefore: boolean | undefined;
  /** The offers are keyed by Lease Identifier and kept oldest first, which is the order in which they are expired. */
  readonly offers = new Map<string, Offer>();
  /** `offered` is the number of addresses in all offers together. */
  offered = 0;
  /** `leased` is the number of addresses in all leases together. */
  leased = 0;
  watcher: LeaseWatcher | undefined;
  private readonly names = new Map<string, Lease>();
  private readonly perClient = new Map<string, number>();
  /**
   * The calendar has the IDs of leases by the second in which they next fall due, with one timer for each such second.
   */
  private readonly calendar = new Map<Seconds, Set<string>>();
  private readonly deadlines: DeadlineQueue;
  private readonly due: string[] = [];
  /** The IDs of kept leases that are due, and have no space to be renewed in. */
  private readonly stalled = new Set<string>();
  /** These are the IDs of leases whose ends a clock step has moved, and which may not have been saved since. */
  readonly unsaved: string[] = [];
  /**
   * The wall clock minus the monotonic clock, as of the last step. A change in this difference reveals the next step.
   */
  private clockOffset: Seconds | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly onListed: (lease: Lease, change: 1 | -1) => void = () => {},
  ) {
    this.deadlines = new DeadlineQueue(() => clock.wall());
  }

  /** Whether `followClock` has been given a time to measure steps from. */
  get isFollowing(): boolean {
    return this.clockOffset !== undefined;
  }

  /**
   * Moves the leases' ends along with a step of the wall clock. A holder was given a length of time, which a step
   * forward must not shorten. With `mayUndo`, a step back takes back earlier moves, but never more. The first call
   * treats `jumpAtStart` as a step that was made while the server was down.
   */
  followClock(now: Seconds, maxTime: Seconds, mayUndo: boolean, jumpAtStart: Seconds = 0): void {
    const offset = now - this.clock.monotonic();
    const isAtStart = !this.isFollowing;
    this.clockOffset ??= offset - jumpAtStart;
    const step = offset - this.clockOffset;
    if (Math.abs(step) < SMALLEST_STEP) return;
    this.clockOffset = offset;
    // At startup a day is added, since the time of the last stop is only roughly known, and a MADCAP lease is held past
    // its end.
    const longest = maxTime + (isAtStart ? DAY : 0);
    // An earlier run, or another server, may already have moved the ends for this jump, and the store does not record
    // that. So at startup no end is moved further than the longest lease from now.
    const lastEnd = isAtStart ? now + longest : Infinity;
    let moved = { by: 0, isSaved: false };
    for (const lease of this.leases.values()) {
      const { id, start, heldUntil, keep, moved: { by = 0 } = {} } = lease;
      // A lease that starts too far ahead of the clock's old reading, which may have been 1970, was not dated by that
      // reading. So a step forward does not move it.
      const isMoved = step > 0 ? start <= now - step + longest : mayUndo;
      const wanted = Math.round(Math.min(step, Math.max(0, lastEnd - heldUntil)));
      const move = isMoved && keep === undefined && heldUntil >= EARLIEST ? Math.max(wanted, -by) : 0;
      if (move !== 0) {
        if (moved.by !== by + move) moved = { by: by + move, isSaved: false };
        // The fields are listed one by one, because a spread that adds a key is several times slower.
        const { name, client, addresses, expires, shared, details } = lease;
        this.replace({
          id,
          name,
          client,
          addresses,
          start,
          expires,
          heldUntil: heldUntil + move,
          keep,
          shared,
          details,
          moved,
        });
        this.unsaved.push(id);
      }
      // After a step back, the lease's entry in the calendar may lie far in the future, so it gets a new one.
      if (step < 0) this.remind(id, dueTime(lease) + move);
    }
  }

  named(name: string): Lease | undefined {
    return this.names.get(name);
  }

  leaseOf(address: Address): Lease | undefined {
    const holder = this.pool.holderOf(address);
    return holder && 'expires' in holder ? holder : undefined;
  }

  /** Counts the leases and offers that a MADCAP client has. */
  heldBy(client: string): number {
    return this.perClient.get(client) ?? 0;
  }

  /**
   * Adds a lease, or replaces the one with its ID. A replacement may have more addresses at the end, or fewer if it
   * undoes such an addition.
   */
  put(lease: Lease): void {
    const old = this.leases.get(lease.id);
    if (old) this.unlist(old);
    for (let at = old?.addresses.length ?? 0; at > lease.addresses.length; )
      this.pool.free(old?.addresses[--at] as Address, false);
    for (const address of lease.addresses) {
      // If another server has leased an address that this server had only offered, the lease wins and the offer is
      // dropped.
      const holder = this.pool.holderOf(address);
      if (holder && 'until' in holder && holder.id !== lease.id) this.dropOffer(holder.id);
      this.pool.take(address, lease);
    }
    this.dropOffer(lease.id);
    this.leases.set(lease.id, lease);
    this.leased += lease.addresses.length;
    this.needs.note(lease);
    this.onListed(lease, 1);
    this.watcher?.changed(lease);
    if (lease.name !== undefined) this.names.set(lease.name, lease);
    if (lease.client !== undefined) add(this.perClient, lease.client, 1);
    this.remind(lease.id, dueTime(lease));
  }

  /**
   * Removes a lease and frees its addresses. `wasUsed` is false for a grant that is undone before anybody heard of it.
   */
  remove(id: string, wasUsed: boolean): void {
    const lease = this.leases.get(id);
    if (!lease) return;
    this.unlist(lease);
    this.leases.delete(id);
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

  absorb(update: StoreUpdate): void {
    this.wasUsedBefore ??= update.leases.length + update.freed.length > 0;
    if (this.leases.size > 0) this.reconcile(update);
    else for (const lease of update.leases) this.put(lease);
    if (update.complete) this.pool.setFreed(update.freed);
  }

  /**
   * Applies a store's update. Ended leases are removed first, since their addresses may belong to another lease by now.
   */
  private reconcile({ complete, leases, ended }: StoreUpdate): void {
    const present = complete ? new Set(leases.map(({ id }) => id)) : undefined;
    for (const id of present ? [...this.leases.keys()].filter((id) => !present.has(id)) : ended)
      this.remove(id, true);
    for (const { id, addresses } of leases) {
      const old = this.leases.get(id);
      if (old?.addresses.some((address, at) => address !== addresses[at])) this.remove(id, true);
    }
    for (const lease of leases) {
      const old = this.leases.get(lease.id);
      const isStillMoved =
        old?.moved?.isSaved === false && old.expires === lease.expires && old.heldUntil > lease.heldUntil;
      this.put(isStillMoved ? { ...lease, heldUntil: old.heldUntil, moved: old.moved } : lease);
    }
  }

  get nextDue(): Seconds {
    return this.due.length + this.unsaved.length > 0 ? -Infinity : this.deadlines.next;
  }

  /**
   * Returns leases that may be due, about `limit` addresses' worth. A lease is not returned again until `remind` or
   * `put`.
   */
  takeDue(limit: number): Lease[] {
    if (this.unsaved.length > 0) return this.take(this.unsaved, limit);
    while (this.due.length < limit && this.deadlines.fireNext());
    return this.take(this.due, limit);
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

  /** Sets a kept lease aside until `wakeStalled`, since only a change of the space can let it be renewed. */
  stall(id: string): void {
    this.stalled.add(id);
  }

  /** Makes each kept lease that `stall` set aside due for renewal again, if all its addresses are back in the space. */
  wakeStalled(): void {
    for (const id of this.stalled) {
      if (!this.leases.get(id)?.addresses.every((address) => this.pool.freeListOf(address))) continue;
      this.stalled.delete(id);
      this.due.push(id);
    }
  }

  private take(ids: string[], limit: number): Lease[] {
    let from = ids.length;
    for (let room = limit; room > 0 && from > 0; )
      room -= this.leases.get(ids[--from] as string)?.addresses.length ?? 1;
    return ids.splice(from).flatMap((id) => this.leases.get(id) ?? []);
  }

  /**
   * A quicker `put` for a lease in which only `heldUntil` has changed. The lease's entry in the calendar stays where it
   * was.
   */
  private replace(lease: Lease): void {
    this.needs.note(lease);
    this.leases.set(lease.id, lease);
    if (lease.name !== undefined) this.names.set(lease.name, lease);
    for (const address of lease.addresses) this.pool.take(address, lease);
  }

  private unlist(lease: Lease): void {
    this.leased -= lease.addresses.length;
    this.needs.note(lease);
    this.onListed(lease, -1);
    this.watcher?.changed(lease);
    if (lease.name !== undefined && this.names.get(lease.name) === lease) this.names.delete(lease.name);
    if (lease.client !== undefined) add(this.perClient, lease.client, -1);
    this.calendar.get(dueTime(lease))?.delete(lease.id);
    this.stalled.delete(lease.id);
  }
}

/**
 * Returns when a lease next needs attention: a kept lease is renewed with half its time left, and any other expires.
 */
export function dueTime({ keep, expires, heldUntil }: Lease): Seconds {
  return keep === undefined ? heldUntil : Math.ceil(expires - keep / 2);
}

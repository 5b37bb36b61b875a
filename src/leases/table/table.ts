import type { Address } from '../../address/address.js';
import { EARLIEST } from '../../masc/checked-clock.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { DeadlineQueue } from '../../time/deadline-queue.js';
import { DAY } from '../../time/duration.js';
import type { Lease } from '../lease.js';
import { add, Pool } from '../pool/pool.js';
import type { StoreUpdate } from '../store.js';
import { Needs } from './needs.js';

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

/** It is called in the middle of a change, so it must only take note. */
interface LeaseWatcher {
  /** A lease entered the table or left it, by this server's doing or another's. */
  changed(lease: Lease): void;
  /** A group that is seen in use was chosen, for want of any other. */
  lastResort(address: Address): void;
}

/** The leases and offers in memory, indexed. It keeps the pool in step with them. */
export class LeaseTable {
  readonly pool = new Pool<Lease | Offer>();
  readonly leases = new Map<string, Lease>();
  readonly needs = new Needs(this);
  /** Whether the store had any lease or freed address when it was first read. Undefined until then. */
  wasUsedBefore: boolean | undefined;
  /** Oldest first. */
  readonly offers = new Map<string, Offer>();
  /** The addresses in all offers. */
  offered = 0;
  /** The addresses in all leases. */
  leased = 0;
  watcher: LeaseWatcher | undefined;
  private readonly names = new Map<string, Lease>();
  private readonly perClient = new Map<string, number>();
  /** Leases by the second in which they next need attention, with one timer for each such second. */
  private readonly calendar = new Map<Seconds, Set<string>>();
  private readonly deadlines: DeadlineQueue;
  private readonly due: string[] = [];
  /** The IDs of kept leases that are due, and have no space to be renewed in. */
  private readonly stalled = new Set<string>();
  /** The IDs of leases whose moved ends may not be in the store yet. */
  readonly unsaved: string[] = [];
  /** The time that the ends go by, less the monotonic clock. */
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
   * A holder was given a length of time, which a step of our wall clock must not take away. So a step forward moves
   * the ends along. With `mayUndo` a step back takes that move back, and never more. The first call takes
   * `jumpAtStart` as such a step, made while the server was down.
   */
  followClock(now: Seconds, maxTime: Seconds, mayUndo: boolean, jumpAtStart: Seconds = 0): void {
    const offset = now - this.clock.monotonic();
    const isAtStart = !this.isFollowing;
    this.clockOffset ??= offset - jumpAtStart;
    const step = offset - this.clockOffset;
    if (Math.abs(step) < SMALLEST_STEP) return;
    this.clockOffset = offset;
    // The time of the stop is known only roughly, and a MADCAP lease is held a little past its end.
    const longest = maxTime + (isAtStart ? DAY : 0);
    // An earlier run, or another server, may have moved the ends for this same jump, and the store does not say so.
    const lastEnd = isAtStart ? now + longest : Infinity;
    let moved = { by: 0, isSaved: false };
    for (const lease of this.leases.values()) {
      const { id, start, heldUntil, keep, moved: { by = 0 } = {} } = lease;
      // One that starts later was not granted by the clock as it stood, which may have shown 1970.
      const isMoved = step > 0 ? start <= now - step + longest : mayUndo;
      const wanted = Math.round(Math.min(step, Math.max(0, lastEnd - heldUntil)));
      const move = isMoved && keep === undefined && heldUntil >= EARLIEST ? Math.max(wanted, -by) : 0;
      if (move !== 0) {
        if (moved.by !== by + move) moved = { by: by + move, isSaved: false };
        // Spelt out, because a spread that adds a key is several times slower.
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
      // A reminder that was put off may lie far ahead by now.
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

  /** Leases and offers. */
  heldBy(client: string): number {
    return this.perClient.get(client) ?? 0;
  }

  /** Adds a lease, or replaces the one with its ID. It may have more addresses, or fewer when that is undone. */
  put(lease: Lease): void {
    const old = this.leases.get(lease.id);
    if (old) this.unlist(old);
    for (let at = old?.addresses.length ?? 0; at > lease.addresses.length; )
      this.pool.free(old?.addresses[--at] as Address, false);
    for (const address of lease.addresses) {
      // Another server has leased what this one had only offered.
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

  /** `wasUsed` is false for a grant that is taken back before anybody heard of it. */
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

  absorb(news: StoreUpdate): void {
    this.wasUsedBefore ??= news.leases.length + news.freed.length > 0;
    if (this.leases.size > 0) this.reconcile(news);
    else for (const lease of news.leases) this.put(lease);
    if (news.complete) this.pool.setFreed(news.freed);
  }

  /** What ended goes first, since its addresses may be another lease's by now. */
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

  /** Leases that may need attention, until they have `limit` addresses. Each is returned once, until `remind` or `put`. */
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

  /** Makes those leases due whose addresses are all in the space again. */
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

  /** A quicker `put`, for a lease of which only the end differs. Its reminder stays where it was. */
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

/** A kept lease is renewed when half of its time is left; any other ends. */
export function dueTime({ keep, expires, heldUntil }: Lease): Seconds {
  return keep === undefined ? heldUntil : Math.ceil(expires - keep / 2);
}

import type { Address } from '../address/address.js';
import { contains, containsAll, type Range, rangeOf } from '../address/range.js';
import type { Usage } from '../masc/planning/usage.js';
import type { Obstacle } from '../masc/views.js';
import type { Clock, Seconds, Timer } from '../time/clock.js';
import { type Announcement, Batches, type Change } from './batches.js';
import { Cautions, type Subject } from './cautions.js';
import { LeaseDemand } from './demand.js';
import type { Edit } from './edit.js';
import { Grants } from './grants.js';
import type { Entry, HistoryKey } from './history.js';
import { adopt } from './import/adopt.js';
import type { Adoption, AdoptOptions, Row } from './import/adoption.js';
import { Ground } from './import/ground.js';
import {
  type Lease,
  LeaseError,
  type LeaseKey,
  type LeaseRequest,
  type LeaseState,
  type Terms,
} from './lease.js';
import { Pace } from './pace.js';
import { type Segment, segmentsOf } from './segments.js';
import type { LeaseSettings, Share, Supplier } from './settings.js';
import { Shun } from './shunned.js';
import type { LeaseStore } from './store.js';
import { LeaseTable } from './table.js';
import { Tally } from './tally.js';
import { LONGEST_STAY, WaitingRoom } from './waiting-room.js';

export const MAX_OFFERS = 65_536;
/** Offers cost a client nothing, yet take memory and count as demand. */
const MAX_OFFERED_ADDRESSES = 131_072;
/** How often other servers' changes are fetched, and a store that failed is tried again. */
const POLL: Seconds = 1;
/** The wall clock may be set meanwhile, so no wait for it is longer. */
const LONGEST_WAIT: Seconds = 60;
/** In addresses, so that ending large leases never takes longer than a database allows. */
const DUE_AT_ONCE = 1000;
/** How often the history is pruned. Not at the start, which leaves time to notice a wrong clock. */
const PRUNING: Seconds = 3600;

export interface LeaseHost {
  readonly clock: Clock;
  readonly store: LeaseStore;
  readonly supplier: Supplier;
  /** Calls back once the requests that have already arrived are in, so that they share a transaction. */
  defer(action: () => void): void;
  emit(event: Announcement): void;
}

/** One transaction, for a holder that makes up its own leases. */
export interface Desk {
  readonly table: LeaseTable;
  /** What the request would be granted. Its addresses are set aside until the transaction ends. */
  propose(request: LeaseRequest): Lease;
  readonly change: Change;
}

type Follower = (lease: Lease, change: 1 | -1) => void;

/** The allocation server (MAAS) of RFC 2908, behind MADCAP and the API alike. Failures are LeaseErrors. */
export class LeaseEngine {
  private readonly table: LeaseTable;
  private readonly demand: LeaseDemand;
  private readonly grants: Grants;
  private readonly batches: Batches;
  private readonly likenesses: Cautions;
  private readonly room: WaitingRoom;
  private readonly upkeep: Timer;
  private readonly offerTimer: Timer;
  private readonly pruning: Timer;
  private suspended: readonly Range[] = [];
  /** From the start on, since until then the space is not known. */
  private tallies: Record<'lost' | 'suspended', Tally> | undefined;
  /** How often space was lost. */
  private losses = 0;
  private isRunning = false;
  private readonly followers = new Set<Follower>();
  /** Leases whose next event is one of very many. */
  private readonly bulk = new WeakSet<Lease>();

  constructor(
    private settings: LeaseSettings,
    private readonly host: LeaseHost,
  ) {
    const { clock, store, supplier } = host;
    const current = (): LeaseSettings => this.settings;
    this.table = new LeaseTable(clock, (lease, change) => {
      this.tally(lease, change);
      this.likenesses.note(lease, change);
      for (const follower of this.followers) follower(lease, change);
    });
    this.likenesses = new Cautions(this.table, () => this.pace());
    this.demand = new LeaseDemand(this.table, supplier, clock, current, () => this.batches.isLoaded, store);
    this.grants = new Grants(this.table, this.demand, clock, current);
    this.batches = new Batches(store, this.table, {
      begin: (storeTime) => this.grants.begin(store.isShared, storeTime),
      now: () => clock.wall(),
      defer: host.defer,
      pace: () => this.pace(),
      emit: (event) =>
        host.emit('lease' in event && this.bulk.delete(event.lease) ? { ...event, isBulk: true } : event),
      changed: () => {
        supplier.usageChanged();
        this.plan();
      },
    });
    this.room = new WaitingRoom(clock);
    this.upkeep = clock.timer(() => void this.attend());
    this.offerTimer = clock.timer(() => this.expireOffers());
    this.pruning = clock.timer(() => this.prune());
  }

  /** How far the database's clock is ahead of this server's. */
  get storeLead(): Seconds {
    return this.grants.storeLead;
  }

  get usage(): Usage {
    return this.demand;
  }

  /** Whether any server of the domain can renew or release what another granted. */
  get isShared(): boolean {
    return this.host.store.isShared;
  }

  get share(): Share {
    return this.settings.share;
  }

  get obstacle(): Obstacle | undefined {
    return this.host.supplier.obstacle();
  }

  get status(): {
    leases: number;
    offers: number;
    segments: (Segment & { taken: number })[];
    storeFailure?: string;
  } {
    const { leases, offers, pool } = this.table;
    const segments = pool.shelves.map(({ segment, taken }) => ({ ...segment, taken }));
    return { leases: leases.size, offers: offers.size, segments, storeFailure: this.batches.failure };
  }

  /** How many of the leases that `list` gives are in these states. */
  get stranded(): { lost: number; suspended: number } {
    const now = this.grants.passed;
    return { lost: this.tallies?.lost.at(now) ?? 0, suspended: this.tallies?.suspended.at(now) ?? 0 };
  }

  /** Resolves once the leases are loaded, or the store has failed; it is tried again then. */
  start(): Promise<void> {
    this.isRunning = true;
    this.pruning.start(PRUNING);
    this.spaceChanged();
    this.host.supplier.usageChanged();
    return this.attend();
  }

  async stop(): Promise<void> {
    this.isRunning = false;
    this.upkeep.stop();
    this.offerTimer.stop();
    this.pruning.stop();
    this.room.close();
    await this.batches.idle;
    this.grants.followClock(this.isShared);
    while (this.table.unsaved.length > 0) {
      await this.attend();
      if (this.batches.failure) break;
    }
    await this.host.store.close();
  }

  reconfigure(settings: LeaseSettings): void {
    this.settings = settings;
    this.spaceChanged();
  }

  /** The host's clock was set, or is trusted again. */
  clockChanged(): void {
    this.grants.followClock(this.isShared);
    this.plan();
  }

  /** Reads the supplier's space again, and reports the leases that it has left. */
  spaceChanged(): void {
    const { pool, leases } = this.table;
    const { local, suspended } = this.host.supplier.space();
    const segments = segmentsOf(local, this.settings);
    const clashed = suspended.map(rangeOf);
    const usable = pool.shelves.map(({ segment }) => segment);
    const isTouched =
      !containsAll(segments, usable) || !containsAll([...segments, ...clashed], this.suspended);
    const hasGrown = !containsAll(usable, segments) || !containsAll(this.suspended, clashed);
    const before = isTouched
      ? [...leases.values()].map((lease) => [lease, this.stateOf(lease)] as const)
      : [];

    pool.setSegments(segments, this.settings.share);
    this.suspended = clashed;
    if (isTouched) this.losses++;
    if (this.isRunning && (isTouched || hasGrown || !this.tallies)) this.recount();
    this.room.spaceChanged();
    for (const [lease, was] of before) {
      const state = this.stateOf(lease);
      if (state !== was && (state === 'lost' || state === 'suspended') && this.isCurrent(lease))
        this.host.emit({ kind: state, lease });
    }
  }

  /** What `request` would be given. The addresses are held for `hold`, in memory only (RFC 2730 §2.2.3). */
  offer(request: LeaseRequest, hold: Seconds): Lease {
    const { table, batches } = this;
    if (!batches.isLoaded || (this.isShared && batches.failure))
      throw new LeaseError('store', 'the lease store is unavailable');
    if (table.leases.has(request.id)) throw new LeaseError('mismatch', 'that Lease Identifier is in use');
    const others = table.offered - (table.offers.get(request.id)?.addresses.length ?? 0);
    if (others >= MAX_OFFERED_ADDRESSES || (table.offers.size >= MAX_OFFERS && !table.offers.has(request.id)))
      throw new LeaseError('limit', 'too many offers are held');
    const proposal = this.grants.propose(request, this.host.clock.monotonic() + hold);
    if (!this.offerTimer.running) this.offerTimer.start(hold);
    return proposal;
  }

  /** The client chose another server, or gave up: its offer and its wait for space end. */
  abandon(id: string, client: string | undefined, waited?: LeaseRequest): void {
    if (this.table.offers.get(id)?.client === client) this.table.dropOffer(id);
    this.room.abandon(id, client);
    if (waited) this.demand.settle(waited);
  }

  /**
   * This and the next three resolve once the change is on disk. If space may come at any moment, a request that finds
   * none waits a little for it, and says so through `onWait`.
   */
  async request(request: LeaseRequest, onWait?: () => void): Promise<Lease> {
    const until = this.host.clock.monotonic() + LONGEST_STAY;
    for (let isLast = false; ; ) {
      const seen = this.room.changes;
      try {
        return await this.batches.submit((change) => this.grants.request(request, change));
      } catch (error) {
        if (isLast || !this.isRunning || !(error instanceof LeaseError && error.isImminent)) throw error;
        onWait?.();
        const outcome = await this.room.stay(request, seen, until);
        if (outcome === 'abandoned')
          throw new LeaseError('no-space', 'the client gave up its wait for space');
        if (!this.isRunning) throw error;
        // One more try, so that the refusal says how things stand by then.
        isLast = outcome === 'over';
      }
    }
  }

  renew(key: LeaseKey, terms: Terms): Promise<Lease> {
    return this.batches.submit((change) => this.grants.renew(key, terms, change));
  }

  release(key: LeaseKey): Promise<Lease> {
    return this.batches.submit((change) => this.grants.release(key, change));
  }

  edit(key: LeaseKey, edit: Edit): Promise<Lease> {
    return this.batches.submit((change) => this.grants.edit(key, edit, change));
  }

  /** Resolves once the changes are on disk. `run` must throw before its first change, or not at all. */
  transact<T>(run: (desk: Desk) => T, isBulk: boolean): Promise<T> {
    const { table, grants, demand } = this;
    return this.batches.submit((change) => {
      const offers: string[] = [];
      try {
        return run({
          table,
          propose(request) {
            offers.push(request.id);
            // The name tells one wait for space from another.
            const named = { ...request, name: request.id };
            const lease = grants.propose(named, 0);
            demand.settle(named);
            return lease;
          },
          change: (before, after, kind, by) => {
            if (isBulk) this.bulk.add((after ?? before) as Lease);
            change(before, after, kind, by);
          },
        });
      } finally {
        for (const id of offers) table.dropOffer(id);
      }
    });
  }

  /** Tells of each lease in the table, and then of each that enters or leaves it. It gives the way to stop. */
  follow(follower: Follower): () => void {
    for (const lease of this.table.leases.values()) follower(lease, 1);
    this.followers.add(follower);
    return () => this.followers.delete(follower);
  }

  /** Makes kept leases of streams that are in use already, in one transaction. It ends no lease and drops no stream. */
  adopt(rows: readonly Row[], options: AdoptOptions): Promise<Adoption> {
    return adopt(rows, options, {
      engine: this,
      batches: this.batches,
      pace: this.pace(),
      now: () => this.host.clock.wall(),
      ground: () => this.ground(),
      losses: () => this.losses,
    });
  }

  /** As of the last transaction. */
  ground(): Ground {
    const { passed, storeLead } = this.grants;
    const clocks = { now: this.host.clock.wall(), passed, storeLead };
    return new Ground(this.table, this.settings, this.suspended, this.obstacle, clocks);
  }

  /** False until the store has been read. */
  get isLoaded(): boolean {
    return this.batches.isLoaded;
  }

  /** For one piece of long work. */
  pace(): Pace {
    return new Pace(() => this.host.clock.monotonic(), this.host.defer);
  }

  /** Reads the table as the store has it now. */
  look<T>(read: (table: LeaseTable) => T): Promise<T> {
    return this.batches.submit(() => read(this.table), false);
  }

  list(): Promise<Lease[]> {
    return this.look(({ leases }) => [...leases.values()].filter((lease) => this.isCurrent(lease)));
  }

  /** The newest `limit` entries, oldest first. */
  history(key: HistoryKey, limit: number): Promise<Entry[]> {
    return this.host.store.history(key, limit).catch((error) => {
      throw new LeaseError('store', `the lease store is unavailable: ${error.message}`);
    });
  }

  /** Warnings about leases that were made or changed, or would be. */
  cautions(subjects: Iterable<Subject>): Promise<string[]> {
    return this.likenesses.about(subjects);
  }

  /** Also those past their stated end whose addresses are still kept from others. */
  held(): Promise<Lease[]> {
    return this.look(({ leases }) => [...leases.values()].filter((lease) => this.grants.isLive(lease)));
  }

  /** As of the last transaction. */
  leaseOf(address: Address): Lease | undefined {
    const lease = this.table.leaseOf(address);
    return lease && this.isCurrent(lease) ? lease : undefined;
  }

  /** Also one past its stated end. */
  holderOf(address: Address): Lease | undefined {
    return this.table.leaseOf(address);
  }

  /** Whether it is in the domain's space for leases, whichever server's share it is in. */
  isLeasable(address: Address): boolean {
    return this.table.pool.shelfOf(address) !== undefined;
  }

  isSeen(address: Address): boolean {
    return this.table.pool.shunOf(address) === Shun.SEEN;
  }

  named(name: string): Lease | undefined {
    return this.table.named(name);
  }

  /** It follows from the space held now, so it is not stored, and is right after any restart. */
  stateOf(lease: Lease): LeaseState {
    const outside = lease.addresses.filter((address) => !this.table.pool.shelfOf(address));
    if (outside.length === 0) return lease.start > this.host.clock.wall() ? 'future' : 'active';
    return outside.every((address) => this.suspended.some((range) => contains(range, address)))
      ? 'suspended'
      : 'lost';
  }

  private recount(): void {
    const { pool, leases, leased, offered } = this.table;
    this.tallies = { lost: new Tally(), suspended: new Tally() };
    const inside = pool.shelves.reduce((sum, { taken }) => sum + taken, 0);
    if (inside < leased + offered) for (const lease of leases.values()) this.tally(lease, 1);
  }

  private tally(lease: Lease, change: 1 | -1): void {
    if (!this.tallies || lease.addresses.every((address) => this.table.pool.shelfOf(address))) return;
    this.tallies[this.stateOf(lease) === 'lost' ? 'lost' : 'suspended'].add(lease, change);
  }

  /** Whether it is listed: a lease past its stated end is not, though its addresses may still be held. */
  isCurrent(lease: Lease): boolean {
    return lease.keep !== undefined || lease.expires > this.grants.passed;
  }

  /** Leases that fall due wait until the clock is trusted. */
  private get isPaused(): boolean {
    return this.table.unsaved.length === 0 && this.grants.isClockDoubted;
  }

  private async attend(): Promise<void> {
    const due = this.isPaused ? [] : this.table.takeDue(DUE_AT_ONCE);
    try {
      await this.batches.submit((change) => {
        for (const { id } of due) {
          const lease = this.table.leases.get(id);
          if (lease) this.grants.attend(lease, change);
        }
      }, due.length > 0);
    } catch (error) {
      if (!(error instanceof LeaseError)) throw error;
      for (const { id, moved } of due) {
        if (moved?.isSaved === false) this.table.unsaved.push(id);
        else this.table.remind(id, Math.ceil(this.host.clock.wall() + POLL));
      }
    }
    this.plan();
  }

  private plan(): void {
    const { nextDue } = this.table;
    const isPolled = this.isShared || !this.batches.isLoaded;
    if (!this.isRunning || (nextDue === Infinity && !isPolled)) return;
    const soonest = this.batches.failure || this.isPaused ? POLL : 0.001;
    const delay = Math.min(
      Math.max(nextDue - this.host.clock.wall(), soonest),
      isPolled ? POLL : LONGEST_WAIT,
    );
    if (delay < this.upkeep.remaining) this.upkeep.start(delay);
  }

  private prune(): void {
    this.pruning.start(PRUNING);
    // A store that fails is reported by the next lease, and pruned the next time.
    if (!this.grants.isClockDoubted)
      this.host.store.forget(this.grants.passed - this.settings.history).catch(() => {});
  }

  private expireOffers(): void {
    const now = this.host.clock.monotonic();
    for (const offer of this.table.offers.values()) {
      if (offer.until > now) {
        this.offerTimer.start(Math.max(offer.until - now, POLL));
        return;
      }
      this.table.dropOffer(offer.id);
    }
  }
}

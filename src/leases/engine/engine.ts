import type { Address } from '../../address/address.js';
import { rangeOf } from '../../address/range.js';
import type { Usage } from '../../masc/planning/usage.js';
import type { Obstacle } from '../../masc/views.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { Pace } from '../../time/slices.js';
import type { Edit } from '../edit.js';
import { LeaseDemand } from '../granting/demand.js';
import { Grants } from '../granting/grants.js';
import { Offers } from '../granting/offers.js';
import type { Entry, HistoryKey } from '../history.js';
import { Admission } from '../import/admission.js';
import { adopt } from '../import/adopt.js';
import type { Adoption, AdoptOptions, Row } from '../import/adoption.js';
import {
  type Lease,
  LeaseError,
  type LeaseKey,
  type LeaseRequest,
  type LeaseState,
  type Terms,
} from '../lease.js';
import { Avoidance } from '../pool/avoidance.js';
import { isGrantable, type Segment } from '../pool/segments.js';
import type { LeaseSettings, Share, Supplier } from '../settings.js';
import type { LeaseStore } from '../store.js';
import { type Announcement, Batches, type Change } from '../table/batches.js';
import { Cautions, type Subject } from '../table/cautions.js';
import { LeaseSpace, type Stranded } from '../table/space.js';
import { LeaseTable } from '../table/table.js';
import { SeenGroups } from './seen-groups.js';
import { type Trouble, troublesOf } from './troubles.js';
import { Upkeep } from './upkeep.js';
import { LONGEST_STAY, WaitingRoom } from './waiting-room.js';

interface LeaseHost {
  readonly clock: Clock;
  readonly store: LeaseStore;
  readonly supplier: Supplier;
  /**
   * `defer` runs the action after the requests that have already arrived are queued, so that they share a transaction.
   */
  defer(action: () => void): void;
  emit(event: Announcement): void;
}

/** A transaction for a caller that builds its own leases, as the NMOS controller does. */
export interface LeaseTransaction {
  readonly table: LeaseTable;
  /** Returns the lease that the request would get. Its addresses are reserved until the transaction ends. */
  propose(request: LeaseRequest): Lease;
  readonly change: Change;
}

type Follower = (lease: Lease, change: 1 | -1) => void;

/**
 * The lease engine is the multicast address allocation server (MAAS) of RFC 2908. MADCAP and the API both go through
 * it, and it fails with LeaseErrors. It joins the folders of src/leases, which use these terms:
 *
 * - A lease gives addresses to one holder for a time. A kept lease is renewed by the server until it is released.
 * - An offer reserves addresses, in memory only, for a request that is not granted yet.
 * - The space is all that may be leased: the configured ranges, and the prefixes that the supplier (MASC) holds. It is
 *   cut into segments, and the pool knows which of their addresses are taken.
 * - The table has all leases and offers in memory. The store has the leases on disk, and may be shared by several
 *   servers.
 * - A share is one server's part of the space, where the servers of a domain keep separate stores.
 * - A lease is stranded when it lies outside the space: suspended if that space may come back, and otherwise lost.
 * - Space is untrusted when leases in it may be missing from the store, as after a restore. Other space is fresh.
 */
export class LeaseEngine {
  readonly seen: SeenGroups;
  private readonly table: LeaseTable;
  private readonly demand: LeaseDemand;
  private readonly grants: Grants;
  private readonly batches: Batches;
  private readonly leaseCautions: Cautions;
  private readonly room: WaitingRoom;
  private readonly space: LeaseSpace;
  private readonly offers: Offers;
  private readonly upkeep: Upkeep;
  private readonly followers = new Set<Follower>();
  /** The next event of each of these leases is marked `isBulk`, so that the log reports only a summary. */
  private readonly bulk = new WeakSet<Lease>();

  constructor(
    private settings: LeaseSettings,
    private readonly host: LeaseHost,
  ) {
    const { clock, store, supplier } = host;
    const current = (): LeaseSettings => this.settings;
    this.table = new LeaseTable(clock, (lease, change) => {
      this.space.tally(lease, change);
      this.leaseCautions.note(lease, change);
      for (const follower of this.followers) follower(lease, change);
    });
    this.seen = new SeenGroups(this.table);
    this.space = new LeaseSpace(this.table, clock);
    this.leaseCautions = new Cautions(this.table, () => this.pace());
    this.demand = new LeaseDemand(this.table, supplier, clock, current, () => this.batches.isLoaded, store);
    this.demand.followClock = () => this.clockChanged();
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
        this.upkeep.plan();
      },
    });
    this.room = new WaitingRoom(clock);
    this.upkeep = new Upkeep(this.table, this.grants, this.batches, store, clock, current, () =>
      supplier.leasesMoved?.(),
    );
    this.offers = new Offers(this.table, this.grants, clock);
  }

  /** The seconds by which the database's clock is ahead of this server's. */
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
    const segments = pool.freeLists.map(({ segment, taken }) => ({ ...segment, taken }));
    return { leases: leases.size, offers: offers.size, segments, storeFailure: this.batches.failure };
  }

  /** The numbers of lost and of suspended leases, among those that `list` returns. */
  get stranded(): Record<Stranded, number> {
    return this.space.strandedAt(this.grants.passed);
  }

  /** Returns the standing problems of the leases and their space, each with advice. It is quick enough to poll. */
  troubles(): Trouble[] {
    return troublesOf(this.table, this.demand, this.settings, this.stranded);
  }

  /**
   * Resolves once the leases are loaded or the store has failed. After a failure, the engine keeps trying to load them.
   */
  start(): Promise<void> {
    this.upkeep.start();
    this.spaceChanged();
    this.host.supplier.usageChanged();
    return this.upkeep.attend();
  }

  async stop(): Promise<void> {
    this.offers.stop();
    this.room.close();
    await this.upkeep.stop();
    await this.host.store.close();
  }

  reconfigure(settings: LeaseSettings): void {
    this.settings = settings;
    this.spaceChanged();
    if (this.upkeep.isRunning) this.host.supplier.usageChanged();
  }

  /** The host calls this when its wall clock has been set, or is no longer in doubt. */
  clockChanged(): void {
    if (this.batches.isLoaded) this.grants.followClock(this.isShared);
    this.upkeep.plan();
  }

  /** Reads the supplier's space again, and emits an event for each lease that has become lost or suspended. */
  spaceChanged(): void {
    const left = this.space.update(this.host.supplier.space(), this.settings, this.upkeep.isRunning);
    this.room.spaceChanged();
    this.upkeep.plan();
    for (const event of left) if (this.isCurrent(event.lease)) this.host.emit(event);
  }

  /** Returns the lease that `request` would get, and reserves its addresses for `hold` seconds. */
  offer(request: LeaseRequest, hold: Seconds): Lease {
    const { batches } = this;
    if (!batches.isLoaded || (this.isShared && batches.failure))
      throw new LeaseError('store', 'the lease store is unavailable');
    return this.offers.make(request, hold);
  }

  /** Drops a request's offer and ends its wait for space, because its client chose another server or gave up. */
  abandon(id: string, client: string | undefined, waited?: LeaseRequest): void {
    if (this.table.offers.get(id)?.client === client) this.table.dropOffer(id);
    this.room.abandon(id, client);
    if (waited) this.demand.settle(waited);
  }

  /**
   * Grants a lease. Like `renew`, `release` and `edit`, it resolves once the change is on disk. If MASC may bring more
   * space at any moment, a request that finds none waits a few seconds for it, and calls `onWait` first.
   */
  async request(request: LeaseRequest, onWait?: () => void): Promise<Lease> {
    const until = this.host.clock.monotonic() + LONGEST_STAY;
    for (let isLast = false; ; ) {
      const seen = this.room.changes;
      try {
        return await this.batches.submit((change) => this.grants.request(request, change));
      } catch (error) {
        if (isLast || !this.upkeep.isRunning || !(error instanceof LeaseError && error.isImminent))
          throw error;
        onWait?.();
        const outcome = await this.room.stay(request, seen, until);
        if (outcome === 'abandoned')
          throw new LeaseError('no-space', 'the client gave up its wait for space');
        if (!this.upkeep.isRunning) throw error;
        // When the wait is over the request is tried once more, so that its refusal describes the state at that time.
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

  /**
   * Runs `run` in a transaction, and resolves once its changes are on disk. `run` must throw before its first change or
   * not at all. With `isBulk`, the log reports the changes only as a summary.
   */
  transact<T>(run: (transaction: LeaseTransaction) => T, isBulk: boolean): Promise<T> {
    const { table, grants, demand } = this;
    return this.batches.submit((change) => {
      const offers: string[] = [];
      try {
        return run({
          table,
          propose(request) {
            offers.push(request.id);
            // `LeaseDemand` tells refused requests apart by name. Each gets its ID as a name, so that each counts on
            // its own.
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

  /**
   * Calls `follower` for each lease in the table, and later for each that enters (1) or leaves (-1). It returns a
   * function that unsubscribes.
   */
  follow(follower: Follower): () => void {
    for (const lease of this.table.leases.values()) follower(lease, 1);
    this.followers.add(follower);
    return () => this.followers.delete(follower);
  }

  /**
   * Imports streams that are already in use as kept leases, in one transaction. It ends no lease and drops no stream.
   */
  adopt(rows: readonly Row[], options: AdoptOptions): Promise<Adoption> {
    return adopt(rows, options, {
      engine: this,
      batches: this.batches,
      pace: this.pace(),
      now: () => this.host.clock.wall(),
      admission: () => this.admission(),
      losses: () => this.space.losses,
    });
  }

  /**
   * Returns the checks that decide whether groups which are already in use can be adopted as leases. They see the
   * leases as of the last transaction.
   */
  admission(): Admission {
    const { passed, storeLead } = this.grants;
    const clocks = { now: this.host.clock.wall(), passed, storeLead };
    return new Admission(
      this.table,
      this.settings,
      this.host.supplier.space().suspended.map(rangeOf),
      this.obstacle,
      clocks,
    );
  }

  /** `isLoaded` is false until the leases have been read from the store. */
  get isLoaded(): boolean {
    return this.batches.isLoaded;
  }

  /** Returns a new `Pace`, which runs one long task in short slices so that other work can run between them. */
  pace(): Pace {
    return new Pace(() => this.host.clock.monotonic(), this.host.defer);
  }

  /** Calls `read` with the table, after bringing that up to date with the store. */
  look<T>(read: (table: LeaseTable) => T): Promise<T> {
    return this.batches.submit(() => read(this.table), false);
  }

  list(): Promise<Lease[]> {
    return this.look(({ leases }) => [...leases.values()].filter((lease) => this.isCurrent(lease)));
  }

  /** Returns the newest `limit` history entries that match the key, oldest first. */
  history(key: HistoryKey, limit: number): Promise<Entry[]> {
    return this.host.store.history(key, limit).catch((error) => {
      throw new LeaseError('store', `the lease store is unavailable: ${error.message}`);
    });
  }

  /** Returns warnings about leases that were made or changed, or would be, such as names that look alike. */
  cautions(subjects: Iterable<Subject>): Promise<string[]> {
    return this.leaseCautions.about(subjects);
  }

  /**
   * Returns the leases that `list` returns, and also those past `expires` whose addresses are not yet free for others.
   */
  held(): Promise<Lease[]> {
    return this.look(({ leases }) => [...leases.values()].filter((lease) => this.grants.isLive(lease)));
  }

  /** Returns the current lease of an address, as of the last transaction. It does not ask the store. */
  leaseOf(address: Address): Lease | undefined {
    const lease = this.table.leaseOf(address);
    return lease && this.isCurrent(lease) ? lease : undefined;
  }

  /** Returns the lease that has an address, even if that lease is past its stated end. */
  holderOf(address: Address): Lease | undefined {
    return this.table.leaseOf(address);
  }

  /** Whether an address is in the domain's space for leases, whichever server's share it is in. */
  isLeasable(address: Address): boolean {
    return this.table.pool.freeListOf(address) !== undefined;
  }

  /** Whether a new lease may have this address, provided that it is free and an operator asks for it explicitly. */
  isGrantable(address: Address): boolean {
    return isGrantable(this.table.pool.freeListOf(address)?.segment);
  }

  isSeen(address: Address): boolean {
    return this.table.pool.avoidanceOf(address) === Avoidance.SEEN;
  }

  named(name: string): Lease | undefined {
    return this.table.named(name);
  }

  stateOf(lease: Lease): LeaseState {
    return this.space.stateOf(lease);
  }

  /**
   * Whether `list` shows a lease. It leaves out one that is past its stated end, though its addresses may still be
   * held.
   */
  isCurrent(lease: Lease): boolean {
    return lease.keep !== undefined || lease.expires > this.grants.passed;
  }
}

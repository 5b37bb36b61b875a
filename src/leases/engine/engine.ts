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
import { type Trouble, troublesOf } from './troubles.js';
import { Upkeep } from './upkeep.js';
import { LONGEST_STAY, WaitingRoom } from './waiting-room.js';

interface LeaseHost {
  readonly clock: Clock;
  readonly store: LeaseStore;
  readonly supplier: Supplier;
  /** Calls back once the requests that have already arrived are in, so that they share a transaction. */
  defer(action: () => void): void;
  emit(event: Announcement): void;
}

/** One transaction, for a holder that makes up its own leases. */
export interface LeaseTransaction {
  readonly table: LeaseTable;
  /** What the request would be granted. Its addresses are set aside until the transaction ends. */
  propose(request: LeaseRequest): Lease;
  readonly change: Change;
}

type Follower = (lease: Lease, change: 1 | -1) => void;

/**
 * The allocation server (MAAS) of RFC 2908, behind MADCAP and the API alike. It joins the parts of this folder, and
 * is the way in for everything outside it. Failures are LeaseErrors.
 */
export class LeaseEngine {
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
  /** Leases whose next event is one of very many. */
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
    const segments = pool.freeLists.map(({ segment, taken }) => ({ ...segment, taken }));
    return { leases: leases.size, offers: offers.size, segments, storeFailure: this.batches.failure };
  }

  /** How many of the leases that `list` gives are in these states. */
  get stranded(): Record<Stranded, number> {
    return this.space.strandedAt(this.grants.passed);
  }

  /** What is wrong with the space that the leases lie in, and what to do. It is quick. */
  troubles(): Trouble[] {
    return troublesOf(this.table, this.demand, this.settings, this.stranded);
  }

  /** Resolves once the leases are loaded, or the store has failed; it is tried again then. */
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

  /** The host's clock was set, or is trusted again. */
  clockChanged(): void {
    if (this.batches.isLoaded) this.grants.followClock(this.isShared);
    this.upkeep.plan();
  }

  /** Reads the supplier's space again, and reports the leases that it has left. */
  spaceChanged(): void {
    const left = this.space.update(this.host.supplier.space(), this.settings, this.upkeep.isRunning);
    this.room.spaceChanged();
    this.upkeep.plan();
    for (const event of left) if (this.isCurrent(event.lease)) this.host.emit(event);
  }

  /** What `request` would be given. The addresses are held for `hold`. */
  offer(request: LeaseRequest, hold: Seconds): Lease {
    const { batches } = this;
    if (!batches.isLoaded || (this.isShared && batches.failure))
      throw new LeaseError('store', 'the lease store is unavailable');
    return this.offers.make(request, hold);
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
        if (isLast || !this.upkeep.isRunning || !(error instanceof LeaseError && error.isImminent))
          throw error;
        onWait?.();
        const outcome = await this.room.stay(request, seen, until);
        if (outcome === 'abandoned')
          throw new LeaseError('no-space', 'the client gave up its wait for space');
        if (!this.upkeep.isRunning) throw error;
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
  transact<T>(run: (transaction: LeaseTransaction) => T, isBulk: boolean): Promise<T> {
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
      admission: () => this.admission(),
      losses: () => this.space.losses,
    });
  }

  /** As of the last transaction. */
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
    return this.leaseCautions.about(subjects);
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
    return this.table.pool.freeListOf(address) !== undefined;
  }

  /** Whether a new lease may have it, if it is free and an operator names it. */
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

  /** Whether it is listed: a lease past its stated end is not, though its addresses may still be held. */
  isCurrent(lease: Lease): boolean {
    return lease.keep !== undefined || lease.expires > this.grants.passed;
  }
}

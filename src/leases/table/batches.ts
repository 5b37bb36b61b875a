import type { Seconds } from '../../time/clock.js';
import { each, type Pace, type Work } from '../../time/slices.js';
import { type Action, DAEMON } from '../history.js';
import { type Lease, LeaseError, type LeaseEvent } from '../lease.js';
import type { LeaseStore, StoreUpdate, Write } from '../store.js';
import type { LeaseTable } from './table.js';

/** One transaction decides at most this many requests. */
const MAX_BATCH = 2000;
/** A transaction takes no further request once its changes cover this many addresses. */
const MAX_ADDRESSES = 20_000;
/** At most this many requests may wait for a transaction. Any more are refused at once. */
const MAX_QUEUE = 20_000;
/**
 * An import that writes more than `events` leases is logged as one summary. An update from the store with more than
 * `update` leases of other servers is put into the table in time slices.
 */
const BULK = { events: 100, update: 5000 };

/**
 * A `Change` is the only way for a request to make, alter or end a lease. It takes effect in the table at once, and is
 * undone if it cannot be saved. Without a `kind` it emits no event. `by` is who asked for it, for the history.
 */
export type Change = (
  before: Lease | undefined,
  after: Lease | undefined,
  kind?: LeaseKind,
  by?: string,
) => void;
type LeaseKind = Action | 'renewed';

/** `isBulk` marks an event that is one of very many, as in an import. The log and watchers report only a summary. */
export type Announcement = LeaseEvent & { readonly isBulk?: boolean };

/** A decision that takes many time slices, such as an import. It returns its writes, and must not change the table. */
type LongDecision<T> = () => Promise<{ readonly writes: readonly Write[]; readonly result: T }>;

interface Job {
  readonly run: (change: Change) => unknown;
  /** With `isAlone`, the job gets a transaction to itself, and its `run` is a LongDecision. */
  readonly isAlone: boolean;
  readonly writes: boolean;
  readonly resolve: (result: never) => void;
  readonly reject: (error: unknown) => void;
  result?: unknown;
  error?: unknown;
}

interface BatchHost {
  now(): Seconds;
  /** `begin` is called in each transaction before anything is decided. `storeTime` is a shared store's clock. */
  begin(storeTime: Seconds | undefined): void;
  /** `defer` runs the action after the requests that have already arrived are queued, so that they share a batch. */
  defer(action: () => void): void;
  pace(): Pace;
  emit(event: Announcement): void;
  /** `changed` is called after each transaction that changed leases, or brought other servers' changes. */
  changed(): void;
}

/**
 * Group commit. All waiting requests are decided inside one transaction, on the store's latest state, and are answered
 * only once it is durable. So many leases share one disk sync, and servers never race.
 *
 * Invariants:
 * - At most one transaction runs at a time, and requests are decided in the order in which they came.
 * - A request is answered, and its events are emitted, only after its writes are durable.
 * - Between transactions the table has the leases that the store had at the last one, because a failed transaction is
 *   undone in reverse order. Only an end that a clock step has moved may still be waiting to be saved.
 */
export class Batches {
  /** `failure` says why the store cannot be written. It is set from a failure until a write succeeds. */
  failure: string | undefined;
  isLoaded = false;
  private queue: Job[] = [];
  private running: Promise<void> | undefined;

  constructor(
    private readonly store: LeaseStore,
    private readonly table: LeaseTable,
    private readonly host: BatchHost,
  ) {}

  /** This promise resolves once no transaction is running or waiting. */
  get idle(): Promise<void> {
    return this.running ?? Promise.resolve();
  }

  /**
   * Queues a request for the next transaction. A change that `run` makes before it throws is still saved, so `run` must
   * make its checks first. With `writes` false, the request only reads.
   */
  submit<T>(run: (change: Change) => T, writes = true): Promise<T> {
    return this.enqueue(run, writes, false);
  }

  /**
   * Runs a long decision in a transaction of its own, for which all other requests wait. The table gets the writes only
   * once they are durable, so nobody sees a lease that may yet fail, and a failure has nothing to undo.
   */
  alone<T>(writes: boolean, decide: LongDecision<T>): Promise<T> {
    return this.enqueue(decide, writes, true);
  }

  private enqueue<T>(run: Job['run'], writes: boolean, isAlone: boolean): Promise<T> {
    if (this.queue.length >= MAX_QUEUE)
      return Promise.reject(new LeaseError('limit', 'too many requests are waiting for the lease store'));
    return new Promise<T>((resolve, reject) => {
      this.queue.push({ run, isAlone, writes, resolve, reject });
      this.running ??= this.drain();
    });
  }

  private async drain(): Promise<void> {
    do {
      await new Promise<void>((resolve) => this.host.defer(resolve));
      const alone = this.queue.findIndex((job) => job.isAlone);
      if (alone === 0) await this.commitAlone(this.queue.shift() as Job);
      else await this.commit(this.queue.splice(0, alone < 0 ? MAX_BATCH : Math.min(alone, MAX_BATCH)));
    } while (this.queue.length > 0);
    this.running = undefined;
  }

  private async commit(jobs: Job[]): Promise<void> {
    const { table, host } = this;
    const writes: (Write & { kind?: LeaseKind })[] = [];
    let hasUpdate = false;
    let addresses = 0;
    const change: Change = (before, after, kind, by = DAEMON) => {
      if (after) table.put(after);
      else if (before) table.remove(before.id, true);
      addresses += (after ?? before)?.addresses.length ?? 0;
      const audit = kind && kind !== 'renewed' ? { time: host.now(), action: kind, by } : undefined;
      writes.push({ before, after, kind, audit } as Write & { kind?: LeaseKind });
    };
    try {
      await this.store.transact(
        jobs.some((job) => job.writes),
        async (update, time) => {
          hasUpdate = hasChanges(update);
          const slow = this.begin(update, time);
          if (slow) await slow;
          for (const [index, job] of jobs.entries()) {
            if (addresses >= MAX_ADDRESSES) {
              this.queue.unshift(...jobs.splice(index));
              break;
            }
            try {
              job.result = job.run(change);
            } catch (error) {
              job.error = error;
            }
          }
          return writes;
        },
      );
    } catch (error) {
      for (const { before, after } of writes.reverse()) {
        if (before) table.put(before);
        else if (after) table.remove(after.id, false);
      }
      this.fail(jobs, error);
      if (hasUpdate) host.changed();
      return;
    }
    // A transaction that wrote nothing does not show that a full disk has room again.
    if (writes.length > 0) this.recover();
    for (const job of jobs) {
      if (job.error) job.reject(job.error);
      else job.resolve(job.result as never);
    }
    for (const { before, after, kind } of writes)
      if (kind) host.emit({ kind, lease: (after ?? before) as Lease });
    if (hasUpdate || writes.length > 0) host.changed();
    // The probe runs after the jobs are answered, so that a store that cannot be written can still be read.
    if (writes.length === 0 && this.store.probe)
      await this.store.probe().then(
        () => this.recover(),
        (error) => this.fail([], error),
      );
  }

  private async commitAlone(job: Job): Promise<void> {
    const { table, host } = this;
    let writes: readonly Write[] = [];
    let hasUpdate = false;
    try {
      await this.store.transact(job.writes, async (update, time) => {
        hasUpdate = hasChanges(update);
        await this.begin(update, time);
        try {
          ({ writes, result: job.result } = await (job.run as LongDecision<unknown>)());
        } catch (error) {
          job.error = error;
        }
        return writes;
      });
    } catch (error) {
      if (error instanceof LeaseError) job.reject(error);
      else this.fail([job], error);
      if (hasUpdate) host.changed();
      return;
    }
    if (writes.length > 0) this.recover();
    const isBulk = writes.length > BULK.events;
    await host.pace().run(
      each(writes, ({ before, after, audit }) => {
        const lease = (after ?? before) as Lease;
        if (after) table.put(after);
        else table.remove(lease.id, true);
        if (audit) host.emit({ kind: audit.action, lease, isBulk });
      }),
    );
    if (hasUpdate || writes.length > 0) host.changed();
    if (job.error) job.reject(job.error);
    else job.resolve(job.result as never);
  }

  /**
   * Applies the store's update to the table. It returns a promise only if that takes long, after another server's
   * import.
   */
  private begin(update: StoreUpdate, time: Seconds | undefined): Promise<void> | undefined {
    // A clock step must move the ends of leases stored before it, but not of those that other servers have made since.
    // So the clock is checked before the update is applied, except at the first load, when the table is still empty.
    const isFirst = !this.isLoaded;
    if (!isFirst) this.host.begin(time);
    if (!update.complete && update.leases.length > BULK.update)
      return this.host.pace().run(this.absorbing(update));
    this.table.absorb(update);
    this.isLoaded = true;
    if (isFirst) this.host.begin(time);
    return undefined;
  }

  /**
   * Applies a large update in steps. Leases that ended or have other addresses are removed first, since their old
   * addresses may belong to another lease by now.
   */
  private *absorbing(update: StoreUpdate): Work {
    const { table } = this;
    yield* each(update.ended, (id) => table.remove(id, true));
    yield* each(update.leases, ({ id, addresses }) => {
      if (table.leases.get(id)?.addresses.some((address, at) => address !== addresses[at]))
        table.remove(id, true);
    });
    yield* each(update.leases, (lease) => table.absorb({ ...update, ended: [], leases: [lease] }));
  }

  private recover(): void {
    if (this.failure === undefined) return;
    this.failure = undefined;
    this.host.emit({ kind: 'store-up' });
  }

  private fail(jobs: readonly Job[], cause: unknown): void {
    const error = cause instanceof Error ? cause.message : String(cause);
    if (this.failure === undefined) this.host.emit({ kind: 'store-down', error });
    this.failure = error;
    const refusal = new LeaseError('store', `the lease store is unavailable: ${error}`);
    for (const job of jobs) job.reject(refusal);
  }
}

function hasChanges({ complete, leases, ended }: StoreUpdate): boolean {
  return complete || leases.length + ended.length > 0;
}

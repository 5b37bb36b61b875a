import type { Seconds } from '../../time/clock.js';
import { each, type Pace, type Work } from '../../time/slices.js';
import { type Action, DAEMON } from '../history.js';
import { type Lease, LeaseError, type LeaseEvent } from '../lease.js';
import type { LeaseStore, StoreUpdate, Write } from '../store.js';
import type { LeaseTable } from './table.js';

/** Requests and addresses in one transaction, and requests waiting for one. */
const MAX_BATCH = 2000;
const MAX_ADDRESSES = 20_000;
const MAX_QUEUE = 20_000;
/** More changes than this at once are an import. They are not worth a line each, and are taken in slices. */
const BULK = { events: 100, news: 5000 };

/**
 * The one way to change a lease: it takes effect in memory at once, and is undone if it cannot be saved.
 * Without a kind it is no event. `by` is who asked for it, for the history.
 */
export type Change = (
  before: Lease | undefined,
  after: Lease | undefined,
  kind?: LeaseKind,
  by?: string,
) => void;
type LeaseKind = Action | 'renewed';

/** `isBulk` marks one of very many, which the log and watchers leave to a summary. */
export type Announcement = LeaseEvent & { readonly isBulk?: boolean };

/** A long decision, which leaves the table as it is. */
type LongDecision<T> = () => Promise<{ readonly writes: readonly Write[]; readonly result: T }>;

interface Job {
  readonly run: (change: Change) => unknown;
  /** Then `run` is a LongDecision. */
  readonly isAlone: boolean;
  readonly writes: boolean;
  readonly resolve: (result: never) => void;
  readonly reject: (error: unknown) => void;
  result?: unknown;
  error?: unknown;
}

interface BatchHost {
  now(): Seconds;
  /** In a transaction, before anything is decided. */
  begin(storeTime: Seconds | undefined): void;
  /** Calls back once the requests that have already arrived are in. */
  defer(action: () => void): void;
  pace(): Pace;
  emit(event: Announcement): void;
  /** After a transaction that brought or made changes. */
  changed(): void;
}

/**
 * Group commit. All waiting requests are decided inside one transaction, on the store's latest state, and
 * are answered only once it is durable. So many leases share one sync, and servers never race.
 */
export class Batches {
  /** Why the store cannot be written, from a failure until a write succeeds. */
  failure: string | undefined;
  isLoaded = false;
  private queue: Job[] = [];
  private running: Promise<void> | undefined;

  constructor(
    private readonly store: LeaseStore,
    private readonly table: LeaseTable,
    private readonly host: BatchHost,
  ) {}

  /** Resolves once nothing is under way. */
  get idle(): Promise<void> {
    return this.running ?? Promise.resolve();
  }

  /** `run` must throw before its first change, or not at all. */
  submit<T>(run: (change: Change) => T, writes = true): Promise<T> {
    return this.enqueue(run, writes, false);
  }

  /**
   * A transaction of its own, for which all other requests wait. The table gets its writes only once they are
   * durable, so nobody sees a lease that may yet fail, and a failure has nothing to undo.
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
    let hasNews = false;
    let addresses = 0;
    const change: Change = (before, after, kind, by = DAEMON) => {
      if (after) table.put(after);
      else if (before) table.remove(before.id, true);
      addresses += (after ?? before)?.addresses.length ?? 0;
      const deed = kind && kind !== 'renewed' ? { time: host.now(), action: kind, by } : undefined;
      writes.push({ before, after, kind, deed } as Write & { kind?: LeaseKind });
    };
    try {
      await this.store.transact(
        jobs.some((job) => job.writes),
        async (news, time) => {
          hasNews = isNews(news);
          const slow = this.begin(news, time);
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
      if (hasNews) host.changed();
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
    if (hasNews || writes.length > 0) host.changed();
    // Apart from the jobs, so that a store that cannot be written can still be read.
    if (writes.length === 0 && this.store.probe)
      await this.store.probe().then(
        () => this.recover(),
        (error) => this.fail([], error),
      );
  }

  private async commitAlone(job: Job): Promise<void> {
    const { table, host } = this;
    let writes: readonly Write[] = [];
    let hasNews = false;
    try {
      await this.store.transact(job.writes, async (news, time) => {
        hasNews = isNews(news);
        await this.begin(news, time);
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
      if (hasNews) host.changed();
      return;
    }
    if (writes.length > 0) this.recover();
    const isBulk = writes.length > BULK.events;
    await host.pace().run(
      each(writes, ({ before, after, deed }) => {
        const lease = (after ?? before) as Lease;
        if (after) table.put(after);
        else table.remove(lease.id, true);
        if (deed) host.emit({ kind: deed.action, lease, isBulk });
      }),
    );
    if (hasNews || writes.length > 0) host.changed();
    if (job.error) job.reject(job.error);
    else job.resolve(job.result as never);
  }

  /** Brings the table up to date. It gives a promise only where that takes long, after another server's import. */
  private begin(news: StoreUpdate, time: Seconds | undefined): Promise<void> | undefined {
    // A step of the clock moves the leases that were stored before it, and not those that other servers made since.
    const isFirst = !this.isLoaded;
    if (!isFirst) this.host.begin(time);
    if (!news.complete && news.leases.length > BULK.news) return this.host.pace().run(this.absorbing(news));
    this.table.absorb(news);
    this.isLoaded = true;
    if (isFirst) this.host.begin(time);
    return undefined;
  }

  /** What ended or has other addresses goes first, since those may be another lease's by now. */
  private *absorbing(news: StoreUpdate): Work {
    const { table } = this;
    yield* each(news.ended, (id) => table.remove(id, true));
    yield* each(news.leases, ({ id, addresses }) => {
      if (table.leases.get(id)?.addresses.some((address, at) => address !== addresses[at]))
        table.remove(id, true);
    });
    yield* each(news.leases, (lease) => table.absorb({ ...news, ended: [], leases: [lease] }));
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

function isNews({ complete, leases, ended }: StoreUpdate): boolean {
  return complete || leases.length + ended.length > 0;
}

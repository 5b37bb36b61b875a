import type { Address } from '../address/address.js';
import type { Seconds } from '../time/clock.js';
import type { Audit, Entry, HistoryKey } from './history.js';
import type { Lease } from './lease.js';

/**
 * An update brings the engine's table in line with the store: all leases at first, and later other servers' changes.
 */
export interface StoreUpdate {
  /** If `complete` is true, as in the first update, `leases` has every lease, and any other in the table is gone. */
  readonly complete: boolean;
  /** `leases` has the leases that are new or changed, each in its latest form. */
  readonly leases: readonly Lease[];
  /** The IDs of leases that were released or expired. */
  readonly ended: readonly string[];
  /** In a complete update, `freed` has the addresses of ended leases, longest free first. */
  readonly freed: readonly Address[];
}

/**
 * A write makes, changes or ends one lease. A change keeps the ID and the addresses, but may append more addresses. A
 * write's `audit` goes into the history in the same transaction. A change without one may alter only the times, `keep`
 * and `shared`.
 */
export type Write = (
  | { readonly before: undefined; readonly after: Lease }
  | { readonly before: Lease; readonly after: Lease | undefined }
) & { readonly audit?: Audit };

/** This many freed addresses are remembered in the order of their freeing, so that the longest free is reused first. */
export const FREED_MEMORY = 1_000_000;

/**
 * The history keeps this many entries of MADCAP clients' leases, and as many of all others, so that neither kind pushes
 * out the other. A long entry counts once more for each ENTRY_BYTES of its addresses and details.
 */
export const HISTORY_MEMORY = 1_000_000;
export const ENTRY_BYTES = 256;

export interface LeaseStore {
  /** `isShared` is true if other servers write to the same store. */
  readonly isShared: boolean;
  /**
   * `identity` is the same for all servers that use one shared store, and differs between stores. It is undefined until
   * known.
   */
  readonly identity?: string;
  /**
   * Runs one transaction, during which no other server writes. It calls `decide` at most once, with all that has
   * changed since the last call of `decide`, and saves the returned writes in order. Calls never overlap.
   *
   * - When it resolves, the writes are durable. It rejects if an address or a name would have two leases.
   * - A rejection with a LeaseError means that the store is healthy, but has no room for so many writes.
   * - After any other rejection the writes may have been saved all the same. If so, the next update has them.
   * - If `writes` is false, `decide` returns no writes and no lock is needed.
   * - A store with a clock of its own passes `time`, which that clock showed a moment ago.
   * - An import takes seconds to decide and has hundreds of thousands of writes. Other work must go on meanwhile.
   */
  transact(
    writes: boolean,
    decide: (update: StoreUpdate, time?: Seconds) => readonly Write[] | Promise<readonly Write[]>,
  ): Promise<void>;
  /**
   * Returns the newest `limit` entries that match, oldest first. It may be called at any time, and delays no
   * transaction.
   */
  history(key: HistoryKey, limit: number): Promise<Entry[]>;
  /**
   * Drops the history entries from before `time`, except those of leases that still run. It may be called at any time.
   */
  forget(time: Seconds): Promise<void>;
  /**
   * Tests that the store can be written, and rejects if not. A successful read does not prove that. It changes no
   * lease.
   */
  probe?(): Promise<void>;
  close(): Promise<void>;
}

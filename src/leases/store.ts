import type { Address } from '../address/address.js';
import type { Seconds } from '../time/clock.js';
import type { Audit, Entry, HistoryKey } from './history.js';
import type { Lease } from './lease.js';

/** What a store has that its engine may not. */
export interface StoreUpdate {
  /** These are all the leases, as on the first call: any others are gone. */
  readonly complete: boolean;
  /** New or changed, each in its latest form. */
  readonly leases: readonly Lease[];
  /** The IDs of leases that were released or expired. */
  readonly ended: readonly string[];
  /** With `complete`: the addresses that leases have left, longest free first. */
  readonly freed: readonly Address[];
}

/**
 * A lease is made, changed or ended. A change keeps the ID and the addresses, but may add more after those.
 * Without a deed it changes only the times, `keep` and `shared`. A deed goes into the history, in the same transaction.
 */
export type Write = (
  | { readonly before: undefined; readonly after: Lease }
  | { readonly before: Lease; readonly after: Lease | undefined }
) & { readonly deed?: Audit };

/** How many freed addresses are remembered, to leave them unused for longest. */
export const FREED_MEMORY = 1_000_000;

/**
 * How many history entries are kept of MADCAP clients' leases, and how many of all others, so that neither kind
 * pushes out the other. A long entry counts once more for each ENTRY_BYTES of its addresses and details.
 */
export const HISTORY_MEMORY = 1_000_000;
export const ENTRY_BYTES = 256;

export interface LeaseStore {
  /** Whether other servers write to it too. */
  readonly isShared: boolean;
  /** Of a shared store, once it is known: the same for all servers that use it, and for no other store. */
  readonly identity?: string;
  /**
   * One transaction, alone among all servers that write. It calls `decide` at most once, with all that has
   * changed since `decide` was last given news, and makes the writes in order.
   * Resolving means that they are durable. It rejects if an address or a name would have two leases.
   * A LeaseError means that it will not take so many writes, but is sound.
   * After a rejection the writes may or may not have been made; if so, they come back as news.
   * Without `writes`, `decide` returns none and no lock is needed. Calls never overlap.
   * A store with a clock of its own gives the `time` that this showed a moment ago.
   * An import takes seconds to decide, and has hundreds of thousands of writes; other work goes on meanwhile.
   */
  transact(
    writes: boolean,
    decide: (news: StoreUpdate, time?: Seconds) => readonly Write[] | Promise<readonly Write[]>,
  ): Promise<void>;
  /** The newest `limit` entries that match, oldest first. It may be called at any time, and holds up nothing. */
  history(key: HistoryKey, limit: number): Promise<Entry[]>;
  /** Drops the entries from before `time`, but for those of leases that still run. Like `history`, at any time. */
  forget(time: Seconds): Promise<void>;
  /** Rejects unless the store can be written, which a read does not show. It changes no lease. */
  probe?(): Promise<void>;
  close(): Promise<void>;
}

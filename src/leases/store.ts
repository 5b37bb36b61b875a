import type { Address } from '../address/address.js';
import type { Seconds } from '../time/clock.js';
import type { Lease } from './lease.js';

/** What a store has that its engine may not. */
export interface News {
  /** These are all the leases, as on the first call: any others are gone. */
  readonly complete: boolean;
  /** New or changed, each in its latest form. */
  readonly leases: readonly Lease[];
  /** The IDs of leases that were released or expired. */
  readonly ended: readonly string[];
  /** With `complete`: the addresses that leases have left, longest free first. */
  readonly freed: readonly Address[];
}

/** A lease is made, renewed (with the same addresses) or ended. */
export type Write =
  | { readonly before: undefined; readonly after: Lease }
  | { readonly before: Lease; readonly after: Lease | undefined };

/** How many freed addresses are remembered, to leave them unused for longest. */
export const FREED_MEMORY = 1_000_000;

export interface LeaseStore {
  /** Whether other servers write to it too. */
  readonly isShared: boolean;
  /** Of a shared store, once it is known: the same for all servers that use it, and for no other store. */
  readonly identity?: string;
  /**
   * One transaction, alone among all servers that write. It calls `decide` at most once, with all that has
   * changed since `decide` was last given news, and makes the writes in order.
   * Resolving means that they are durable. It rejects if an address or a name would have two leases.
   * After a rejection the writes may or may not have been made; if so, they come back as news.
   * Without `writes`, `decide` returns none and no lock is needed. Calls never overlap.
   * A store with a clock of its own gives the `time` that this showed a moment ago.
   */
  transact(writes: boolean, decide: (news: News, time?: Seconds) => readonly Write[]): Promise<void>;
  /** Rejects unless the store can be written, which a read does not show. It changes no lease. */
  probe?(): Promise<void>;
  close(): Promise<void>;
}

import type { Address } from '../address/address.js';
import type { Seconds } from '../time/clock.js';

/**
 * The history records these actions. `edited` covers labels, streams and added addresses. Renewals are not recorded.
 */
export const ACTIONS = ['granted', 'edited', 'renamed', 'released', 'expired'] as const;
export type Action = (typeof ACTIONS)[number];

/** The audit data of a write, which the history records with the lease: when it was, what was done, and by whom. */
export interface Audit {
  readonly time: Seconds;
  readonly action: Action;
  /** `by` names who acted, such as `token noc`, `user root`, `MADCAP client 192.0.2.7` or DAEMON. */
  readonly by: string;
}

/** The history names this actor for what the daemon does by itself, such as expiring a lease. */
export const DAEMON = 'mascd';

/** A history entry: the audit data, and the lease as the action left it, or as it was when it ended. */
export interface Entry extends Audit {
  readonly id: string;
  readonly name: string | undefined;
  /** `formerName` is the name that the lease had before. Only a `renamed` entry has it. */
  readonly formerName?: string;
  readonly addresses: readonly Address[];
  /** The lease's labels and streams, packed by `packDetails`. */
  readonly details?: string;
}

/**
 * Selects history entries. A name must equal an entry's `name`, its `formerName`, or the name of one of its streams.
 */
export type HistoryKey =
  | { readonly address: Address }
  | { readonly name: string }
  | { readonly id: string }
  | { readonly ids: readonly string[] }
  | HistoryScan;

/**
 * A scan is a search of the history that no index can answer, so each entry is tested with `fits`. The store reads
 * entries from the newest back, in time slices.
 */
export interface HistoryScan {
  fits(entry: Entry): boolean;
  /** `isAbandoned` turns true once nobody waits for the answer. The store then stops, and returns what it has found. */
  isAbandoned(): boolean;
}

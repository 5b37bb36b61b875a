import type { Address } from '../address/address.js';
import type { Seconds } from '../time/clock.js';

/** `edited` covers labels, streams and added addresses. A renewal is no action. */
export const ACTIONS = ['granted', 'edited', 'renamed', 'released', 'expired'] as const;
export type Action = (typeof ACTIONS)[number];

/** What the history notes of a write, besides the lease itself. */
export interface Audit {
  readonly time: Seconds;
  readonly action: Action;
  /** Such as `token noc`, `user root`, `MADCAP client 192.0.2.7` or DAEMON. */
  readonly by: string;
}

/** Who ends a lease whose time is up. */
export const DAEMON = 'mascd';

/** A deed, with its lease as the deed left it, or as it was when it ended. */
export interface Entry extends Audit {
  readonly id: string;
  readonly name: string | undefined;
  /** With `renamed`. */
  readonly formerName?: string;
  readonly addresses: readonly Address[];
  /** Packed, as in a lease. */
  readonly details?: string;
}

/** A name matches an entry's `name`, its `formerName` and the names of its streams, exactly. */
export type HistoryKey =
  | { readonly address: Address }
  | { readonly name: string }
  | { readonly id: string }
  | { readonly ids: readonly string[] }
  | HistoryScan;

/** A store has no index for this key. It reads its entries from the newest back, and lets other work in between. */
export interface HistoryScan {
  fits(entry: Entry): boolean;
  /** Once nobody waits for the answer, the store stops and gives what it has. */
  isAbandoned(): boolean;
}

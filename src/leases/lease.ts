import type { Address, Family } from '../address/address.js';
import type { Range } from '../address/range.js';
import type { Seconds } from '../time/clock.js';

/** Addresses that one holder has for a time. Times are whole seconds on the wall clock. A change makes a new one. */
export interface Lease {
  /** The octets of its Lease Identifier, in lower-case hex. */
  readonly id: string;
  /** Unique. Any text: escape it wherever it is shown. */
  readonly name: string | undefined;
  /** The address of the MADCAP client that asked; undefined for a lease from the API. */
  readonly client: string | undefined;
  readonly addresses: readonly Address[];
  readonly start: Seconds;
  readonly expires: Seconds;
  /** The addresses are nobody else's until then: `expires`, and any extra allocation time (RFC 2730 §2.12). */
  readonly heldUntil: Seconds;
  /** If set, the server itself renews it for this long at a time, until it is released. */
  readonly keep: Seconds | undefined;
  /** Shared Lease Identifier (RFC 2730 §2.13.3). */
  readonly shared: boolean;
  /** Its labels and streams, packed; `detailsOf` reads them. */
  readonly details?: string;
  /** In memory only: how far steps of the clock have moved `heldUntil` since the lease was granted or renewed. */
  readonly moved?: { readonly by: Seconds; readonly isSaved: boolean };
}

/**
 * - `future`: it has not started yet.
 * - `suspended`: its prefix is in a clash, or has run out and is being claimed again. It is not renewed meanwhile.
 * - `lost`: its prefix was withdrawn, or is another domain's. The holder must move to other addresses.
 */
export type LeaseState = 'active' | 'future' | 'suspended' | 'lost';

/** When a lease should run. What is absent is left to the server: as soon and as long as can be. */
export interface Terms {
  readonly time?: Seconds;
  readonly minTime?: Seconds;
  readonly start?: Seconds;
  readonly maxStart?: Seconds;
  /** [EXTRA-ALLOCATION-TIME]. */
  readonly extra?: Seconds;
}

/** What is to be said about a lease. What is absent stays as it is. */
export interface Description {
  readonly labels?: Readonly<Record<string, string>>;
  /** One for all streams, or one for each address in turn. Null takes it away. */
  readonly ports?: readonly (number | null)[];
  readonly sources?: readonly (string | null)[];
}

export interface LeaseRequest extends Terms {
  readonly id: string;
  readonly name?: string;
  /** A lease that has the name already is a reason to refuse, and is not renewed. */
  readonly onlyNew?: boolean;
  readonly client?: string;
  readonly family: Family;
  /** The ID of the scope to lease from; without it, any. */
  readonly scope?: Address;
  readonly within?: Range;
  /** In place of `within`: `count` addresses from each, in this order, as for the two paths of ST 2022-7. */
  readonly legs?: readonly Range[];
  /** One if absent. */
  readonly count?: { readonly min: number; readonly desired: number };
  /** These very addresses, in place of a count. */
  readonly addresses?: readonly Address[];
  readonly keep?: boolean;
  readonly shared?: boolean;
  /** How many leases and offers the client may have, this one included. */
  readonly clientLimit?: number;
  readonly description?: Description;
  /** Who asks, for the history; the client unless given. */
  readonly by?: string;
}

/** Which lease a renewal, edit or release is about. */
export interface LeaseKey {
  readonly id?: string;
  readonly name?: string;
  /** A lease that fails this is treated as unknown. */
  readonly accepts?: (lease: Lease) => boolean;
  /** Who asks, for the history. */
  readonly by?: string;
}

export type LeaseFault =
  /** No such lease. */
  | 'unknown'
  /** The ID or name belongs to a lease that is not what was asked for, or that the edit does not suit. */
  | 'mismatch'
  /** Too few free addresses. */
  | 'no-space'
  /** One of the addresses that were asked for cannot be had. */
  | 'address'
  | 'count'
  | 'min-time'
  | 'start'
  | 'max-start'
  /** The lease is lost or suspended. */
  | 'lost'
  /** A limit on leases, offers or waiting requests. */
  | 'limit'
  /** This server is not set up to lease safely. */
  | 'disabled'
  /** For now the clock is in doubt, or another server could lease the same addresses. */
  | 'obstacle'
  /** The store cannot be reached or written. */
  | 'store';

/** A request that changed nothing. The message says why, for people. */
export class LeaseError extends Error {
  constructor(
    readonly fault: LeaseFault,
    message: string,
    /** With `no-space`: MASC is asked for more, and this is when to ask again. */
    readonly retryAt?: Seconds,
    /** The space may come at any moment before that. */
    readonly isImminent = false,
  ) {
    super(message);
  }
}

export type LeaseEvent =
  | {
      kind: 'granted' | 'renewed' | 'edited' | 'renamed' | 'released' | 'expired' | 'suspended' | 'lost';
      lease: Lease;
    }
  | { kind: 'store-down'; error: string }
  | { kind: 'store-up' };

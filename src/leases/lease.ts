import type { Address, Family } from '../address/address.js';
import type { Range } from '../address/range.js';
import type { Seconds } from '../time/clock.js';

/**
 * A lease gives addresses to one holder for a time. Its times are whole seconds on the wall clock. The object is
 * immutable: a change makes a new one.
 */
export interface Lease {
  /** `id` has the octets of the lease's Lease Identifier (RFC 2730), in lower-case hex. */
  readonly id: string;
  /** No two leases have the same name. A name may be any text, so escape it wherever it is shown. */
  readonly name: string | undefined;
  /** The address of the MADCAP client that asked; undefined for a lease from the API. */
  readonly client: string | undefined;
  readonly addresses: readonly Address[];
  readonly start: Seconds;
  readonly expires: Seconds;
  /**
   * Nobody else gets the addresses before `heldUntil`, which is `expires` plus any extra allocation time (RFC 2730
   * §2.12).
   */
  readonly heldUntil: Seconds;
  /** If `keep` is set, the server itself renews the lease for that many seconds at a time, until it is released. */
  readonly keep: Seconds | undefined;
  /** `shared` is true if the client asked for the Shared Lease Identifier feature (RFC 2730 §2.13.3). */
  readonly shared: boolean;
  /** The lease's labels and streams, packed into one string. `detailsOf` unpacks them. */
  readonly details?: string;
  /**
   * `moved` says by how many seconds steps of the clock have moved `heldUntil` since the last grant or renewal, and
   * whether the store has the moved end yet. The field itself is never stored.
   */
  readonly moved?: { readonly by: Seconds; readonly isSaved: boolean };
}

/**
 * The state of a lease follows from the time and from the space that the domain holds:
 * - `future`: the lease has not started yet.
 * - `suspended`: its prefix is in a clash, or has run out and is being claimed again. It is not renewed meanwhile.
 * - `lost`: its prefix was withdrawn, or is another domain's. The holder must move to other addresses.
 */
export type LeaseState = 'active' | 'future' | 'suspended' | 'lost';

/** The start and duration that a request asks for. By default a lease starts at once and lasts as long as allowed. */
export interface Terms {
  readonly time?: Seconds;
  readonly minTime?: Seconds;
  readonly start?: Seconds;
  readonly maxStart?: Seconds;
  /** `extra` is how long the addresses stay held after the lease's end: RFC 2730's [EXTRA-ALLOCATION-TIME]. */
  readonly extra?: Seconds;
}

/** The labels, ports and sources to set on a lease. A field that is absent leaves the lease's values as they are. */
export interface Description {
  readonly labels?: Readonly<Record<string, string>>;
  /** `ports` and `sources` have one value for all streams, or one for each address in order. Null removes the value. */
  readonly ports?: readonly (number | null)[];
  readonly sources?: readonly (string | null)[];
}

export interface LeaseRequest extends Terms {
  readonly id: string;
  readonly name?: string;
  /** With `onlyNew`, the request is refused if a lease has its name already. Otherwise that lease is renewed. */
  readonly onlyNew?: boolean;
  readonly client?: string;
  readonly family: Family;
  /** `scope` is the ID (first address) of the scope to lease from. Without it, any scope will do. */
  readonly scope?: Address;
  readonly within?: Range;
  /**
   * `legs` replaces `within`: the lease gets `count` addresses from each range in order, as for the two paths of ST
   * 2022-7.
   */
  readonly legs?: readonly Range[];
  /** `count` is how many addresses to lease. Without it, the lease gets one. */
  readonly count?: { readonly min: number; readonly desired: number };
  /** `addresses` asks for exactly these addresses, in place of a count. */
  readonly addresses?: readonly Address[];
  readonly keep?: boolean;
  readonly shared?: boolean;
  /** How many leases and offers the client may have, this one included. */
  readonly clientLimit?: number;
  readonly description?: Description;
  /** `by` names who asks, for the history. It defaults to the MADCAP client. */
  readonly by?: string;
}

/** Which lease a renewal, edit or release is about. */
export interface LeaseKey {
  readonly id?: string;
  readonly name?: string;
  /** A lease for which `accepts` returns false is treated as if it did not exist. */
  readonly accepts?: (lease: Lease) => boolean;
  /** `by` names who asks, for the history. */
  readonly by?: string;
}

export type LeaseFault =
  /** The lease does not exist, or lacks the stream or label that an edit names. */
  | 'unknown'
  /** The ID or name belongs to a lease that differs from the request, or an edit cannot be applied to the lease. */
  | 'mismatch'
  /** Too few addresses are free. */
  | 'no-space'
  /** One of the addresses that were asked for cannot be had. */
  | 'address'
  | 'count'
  | 'min-time'
  | 'start'
  | 'max-start'
  /** The lease is lost or suspended. */
  | 'lost'
  /** A limit on leases, offers or waiting requests has been reached. */
  | 'limit'
  /** This server is not set up to lease safely. */
  | 'disabled'
  /** Leasing is held up, because the clock is in doubt or another server could lease the same addresses. */
  | 'obstacle'
  /** The store cannot be reached or written. */
  | 'store';

/** The refusal of a request, which has changed nothing. The message tells a person why. */
export class LeaseError extends Error {
  constructor(
    readonly fault: LeaseFault,
    message: string,
    /**
     * With `no-space`, `retryAt` is set if MASC is claiming more space. It is the wall-clock time at which to ask
     * again.
     */
    readonly retryAt?: Seconds,
    /**
     * `isImminent` is true if the space may come at any moment before `retryAt`, because a confirmation wins the claim.
     */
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

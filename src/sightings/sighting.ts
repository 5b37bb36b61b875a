import type { Address } from '../address/address.js';
import type { Seconds } from '../time/clock.js';

export const VIAS = ['sap', 'nmos', 'api'] as const;
export type Via = (typeof VIAS)[number];

export const CONFLICT_KINDS = ['duplicate', 'source', 'foreign', 'ethernet', 'unleased'] as const;
export type ConflictKind = (typeof CONFLICT_KINDS)[number];

/** On a lease, the ID of the NMOS sender that it is for. */
export const SENDER_LABEL = 'nmos-sender';

/** A group that somebody says is in use. Nothing proves it. */
export interface Seen {
  readonly address: Address;
  readonly port?: number;
  /** The sender's unicast address, in its usual spelling. */
  readonly source?: string;
  readonly name?: string;
  /** Where to find the sender, in words: an interface, a switch's port or a device. */
  readonly where?: string;
  /** The sender is set to this group, but switched off. The group is avoided, but is in no conflict with a live one. */
  readonly isIdle?: boolean;
  /** The reporter knows that the stream comes in from another domain. */
  readonly isRemote?: boolean;
}

/** One statement of one reporter. */
export interface Statement {
  readonly via: Via;
  /** Whose share of the table it counts against: a SAP packet's source, an NMOS device, a caller of the API. */
  readonly reporter: string;
  /** Tells it from the reporter's other statements: a SAP announcement, or an NMOS sender's ID. */
  readonly key: string;
}

export interface SightingSink {
  /**
   * Replaces what the statement said before, for `lifetime`, which may be Infinity. An empty list withdraws it.
   * False if a bound kept some of it out.
   */
  report(statement: Statement, seen: readonly Seen[], lifetime: Seconds): boolean;
}

/** What one statement says about one group. */
export interface Witness extends Seen {
  /** `entries` is all that it says, about other groups too. */
  readonly statement: Statement & { readonly entries: readonly Seen[] };
}

/** All that is said about one source, group and port. Its times are on the monotonic clock. */
export interface Sighting extends Seen {
  /** The best informed first. */
  readonly vias: readonly [Via, ...Via[]];
  readonly firstSeen: Seconds;
  readonly lastSeen: Seconds;
  readonly witnesses: readonly Witness[];
}

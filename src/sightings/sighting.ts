// A sighting is evidence that a multicast group is in use, whether or not it is leased. The terms of this folder:
// - A reporter is whoever tells us: a SAP announcer, an NMOS device or a caller of the API. `via` says which kind.
// - A statement is one message of a reporter, such as one SAP announcement. It lists streams, and replaces its own
//   earlier version.
// - A witness is one stream of one statement.
// - A sighting merges all witnesses that have the same source, group and port.
// - A conflict is a fault that follows from the sightings and the leases, such as two senders on one group and port.
import type { Address } from '../address/address.js';
import type { Seconds } from '../time/clock.js';

export const VIAS = ['sap', 'nmos', 'api'] as const;
export type Via = (typeof VIAS)[number];

export const CONFLICT_KINDS = ['duplicate', 'source', 'foreign', 'ethernet', 'unleased'] as const;
export type ConflictKind = (typeof CONFLICT_KINDS)[number];

/** The key of the lease label whose value is the ID of the NMOS sender that the lease is for. */
export const SENDER_LABEL = 'nmos-sender';

/** A stream that a reporter says is in use. mascd does not check that against the traffic. */
export interface Seen {
  readonly address: Address;
  readonly port?: number;
  /** The sender's unicast address, in canonical form so that it can be compared as text. */
  readonly source?: string;
  readonly name?: string;
  /** Where to find the sender, in words: an interface, a switch's port or a device. */
  readonly where?: string;
  /**
   * Whether the sender is set to this group but switched off. New leases avoid such a group, but the sender is in
   * conflict with nobody.
   */
  readonly isIdle?: boolean;
  /** Whether the reporter knows that the stream comes in from another domain. */
  readonly isRemote?: boolean;
}

/** Identifies one report of streams in use, such as a SAP announcement or the state of an NMOS sender. */
export interface Statement {
  readonly via: Via;
  /**
   * Who sent the report: a SAP packet's source address, an NMOS device or a caller of the API. The table keeps only a
   * limited number of streams for each reporter.
   */
  readonly reporter: string;
  /**
   * Tells this report from others by the same reporter. It is, for example, the key of a SAP announcement or the ID of
   * an NMOS sender.
   */
  readonly key: string;
}

export interface SightingSink {
  /**
   * Replaces the statement's earlier streams with `seen`, which hold for `lifetime` seconds (possibly Infinity). An
   * empty list withdraws the statement. Returns false if a size limit kept some of the streams out.
   */
  report(statement: Statement, seen: readonly Seen[], lifetime: Seconds): boolean;
}

/** One stream, together with the report that named it, such as a SAP announcement. */
export interface Witness extends Seen {
  /**
   * The report that named this stream. Its `entries` are all the streams that it names, including those on other
   * groups.
   */
  readonly statement: Statement & { readonly entries: readonly Seen[] };
}

/** Merges all reports of one source, group and port. `firstSeen` and `lastSeen` are on the monotonic clock. */
export interface Sighting extends Seen {
  /** The ways by which the stream was reported, with the most detailed first: NMOS, then SAP, then the API. */
  readonly vias: readonly [Via, ...Via[]];
  readonly firstSeen: Seconds;
  readonly lastSeen: Seconds;
  readonly witnesses: readonly Witness[];
}

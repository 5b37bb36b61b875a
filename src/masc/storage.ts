import type { Identifier } from '../address/identifier.js';
import type { Prefix } from '../address/prefix.js';
import type { Seconds } from '../time/clock.js';
import type { Demand } from './settings.js';
import type { Claim } from './wire/claim.js';
import type { Standing } from './wire/extension.js';
import type { Lapse, NeedList, ParentPools, Revocation } from './wire/lapses.js';

export interface StoredClaim extends Claim {
  /** The domain whose space the claim is in: a parent, TLD_ID for a pool, or the local domain. */
  readonly parent: Identifier;
}

/** A clash with `domain` in which the operator chose to keep the prefix (§12.4). */
export interface KeptClash extends Prefix {
  readonly domain: Identifier;
}

/** The time at which the state was saved, and how well that time was supported (see checked-clock.ts). */
export interface ClockMark {
  readonly time: Seconds;
  readonly standing: Standing;
  readonly unproven?: UnprovenJump;
}

/**
 * What remains to be done after the host's clock jumped forward, and no steady clock showed that the time had passed.
 */
export interface UnprovenJump {
  /** The seconds by which the ends of the stored leases must still be moved forward. */
  readonly leaseMove: Seconds;
  /** The seconds for which the node must still run before it may tell its peers that its clock is WITNESSED. */
  readonly remaining: Seconds;
}

/** Claims of other domains that came one after another from the same peer. */
export interface HeardClaims {
  /** The peer whose `max-claims` these claims count against, or empty if they count against nobody's. */
  readonly source: string;
  /**
   * The parent domain in whose space the claims lie. For claims that are set aside, it is the parent in the peer's
   * OPEN.
   */
  readonly parent: Identifier;
  /** Whether the claims could not be cached, and so are kept just as they were received (claims/set-aside.ts). */
  readonly isSetAside: boolean;
  readonly claims: readonly Claim[];
}

/**
 * What a node remembers of space that is in use without a claim (see claims/lapses.ts). The records can be large, and
 * seldom change. Every change makes a new object, so a store may skip an object that it has already written.
 */
export interface LapseRecords {
  readonly lapses: readonly Lapse[];
  readonly needLists: readonly NeedList[];
  readonly revocations: readonly Revocation[];
  readonly parentPools: readonly ParentPools[];
  /**
   * The addresses that are not to be claimed again even if leases use them, because an operator or another domain has
   * taken them.
   */
  readonly abandoned: readonly Prefix[];
}

/** What a node has yet to find out after learning that its saved state is incomplete (see holding/amnesia.ts). */
export interface Amnesia {
  /** The child domains that have not yet reported what they hold, and that no operator has forgotten. */
  readonly unheard: readonly Identifier[];
  /**
   * The space that the node has newly won since it lost state, in which no missing lease can lie. The field is defined
   * exactly while leases may be missing.
   */
  readonly fresh?: readonly Prefix[] | undefined;
}

/** What a node keeps of its own domain across a restart (§13). It is small, so it is saved whole. */
export interface Snapshot {
  readonly claims: readonly StoredClaim[];
  /** Demand that the operator added at run time. */
  readonly demand: readonly Demand[];
  /** Configured demand that the operator dropped at run time. */
  readonly dropped: readonly Demand[];
  readonly kept: readonly KeptClash[];
  /** Whether the domain had no children, and so used all of its space itself (§12.2). */
  readonly leaf: boolean;
  readonly clock?: ClockMark | undefined;
  /**
   * Whether another node may be leasing the same addresses, or is known to be doing so (see agreement/roll-calls.ts).
   */
  readonly rival?: Rival;
  /** The claims of other nodes that this one has confirmed. */
  readonly confirmed?: readonly StoredClaim[];
  /**
   * The wall-clock time at which the node last learnt that it had lost state, and so may have lost its children's
   * claims.
   */
  readonly relearntAt?: Seconds;
  readonly lapseRecords?: LapseRecords | undefined;
  readonly amnesia?: Amnesia | undefined;
  /**
   * The store sets `origin` if the state comes from a backup, or from a file of format 1, which lacks other domains'
   * claims. It does so at every start until the node has saved a snapshot. The node itself never sets the field.
   */
  readonly origin?: 'backup' | 'format 1' | undefined;
}

export interface Storage {
  /** Returns the last snapshot that was saved, or undefined on a first start. */
  load(): Snapshot | undefined;
  /** Returns once the snapshot is durable. If the call throws, the previous snapshot is still on disk. */
  save(snapshot: Snapshot): void;
  /** Returns the saved claims of other domains, in the order in which they were saved. */
  loadHeard(): Iterable<HeardClaims>;
  /**
   * Appends claims of other domains to those that are saved, or with `replaces` overwrites them. Like `save`, the call
   * is durable and takes effect wholly or not at all.
   */
  saveHeard(batches: readonly HeardClaims[], replaces: boolean): void;
}

/** Whether another node leases the same addresses as this one. */
export const Rival = { NONE: 0, POSSIBLE: 1, KNOWN: 2 } as const;
export type Rival = (typeof Rival)[keyof typeof Rival];

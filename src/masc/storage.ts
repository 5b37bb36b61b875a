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

/** The time at which the state was saved, and how much spoke for that time. */
export interface ClockMark {
  readonly time: Seconds;
  readonly standing: Standing;
  readonly unproven?: UnprovenJump;
}

/** What remains to be done about a jump forward that no steady clock has shown to be time that really passed. */
export interface UnprovenJump {
  /** How far the ends of the stored leases have yet to be moved. */
  readonly leaseMove: Seconds;
  /** How much longer the node must run before it may greet as WITNESSED. */
  readonly remaining: Seconds;
}

/** Claims of other domains that came one after another from the same peer. */
export interface HeardClaims {
  /** Whom they count against; empty for nobody. */
  readonly source: string;
  /** The domain whose space they are in, or for those set aside, the parent in the peer's OPEN. */
  readonly parent: Identifier;
  /** They could not be cached, and are as they were received. */
  readonly isSetAside: boolean;
  readonly claims: readonly Claim[];
}

/**
 * What a node remembers of space that is in use without a claim (see claims/lapses.ts). It can be large and seldom
 * changes. A change makes a new object, so a store need not write the same object twice.
 */
export interface LapseRecords {
  readonly lapses: readonly Lapse[];
  readonly needLists: readonly NeedList[];
  readonly revocations: readonly Revocation[];
  readonly parentPools: readonly ParentPools[];
  /** The addresses of this node's leases that are not to be claimed again: an operator or a rival has taken them. */
  readonly abandoned: readonly Prefix[];
}

/** What is still open after a node has learnt that its state is incomplete (see holding/amnesia.ts). */
export interface Amnesia {
  /** The child domains that have neither spoken since, nor been forgotten. */
  readonly unheard: readonly Identifier[];
  /** While leases may be missing, the space that the node has newly won since. Otherwise undefined. */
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
  /** Another node may be leasing the same addresses, or is known to: see agreement/roll-calls.ts. */
  readonly rival?: Rival;
  /** The claims of other nodes that this one has confirmed. */
  readonly confirmed?: readonly StoredClaim[];
  /** When it last learnt its own claims from others, and so may have forgotten its children's. */
  readonly relearntAt?: Seconds;
  readonly lapseRecords?: LapseRecords | undefined;
  readonly amnesia?: Amnesia | undefined;
  /**
   * Set by the store, if the state comes from a backup or from a file of format 1, which lacks other domains' claims.
   * The store gives it at every start until the node has saved a snapshot, which never has it.
   */
  readonly origin?: 'backup' | 'format 1' | undefined;
}

export interface Storage {
  /** Undefined on a first start. */
  load(): Snapshot | undefined;
  /** Returns once the snapshot is durable. If it throws, the one before still stands. */
  save(snapshot: Snapshot): void;
  /** In the order in which they were saved. */
  loadHeard(): Iterable<HeardClaims>;
  /** Adds to what is saved, or `replaces` it. As durable and as whole as `save`. */
  saveHeard(batches: readonly HeardClaims[], replaces: boolean): void;
}

export const Rival = { NONE: 0, POSSIBLE: 1, KNOWN: 2 } as const;
export type Rival = (typeof Rival)[keyof typeof Rival];

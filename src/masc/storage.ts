import type { Identifier } from '../address/identifier.js';
import type { Prefix } from '../address/prefix.js';
import type { Demand } from './settings.js';
import type { Claim } from './wire/claim.js';

export interface StoredClaim extends Claim {
  /** The domain whose space the claim is in: a parent, TLD_ID for a pool, or the local domain. */
  readonly parent: Identifier;
}

/** A clash with `domain` in which the operator chose to keep the prefix (§12.4). */
export interface KeptClash extends Prefix {
  readonly domain: Identifier;
}

/** All that a node keeps across a restart (§13). It is small, so it is saved whole. */
export interface Snapshot {
  readonly claims: readonly StoredClaim[];
  /** Demand that the operator added at run time. */
  readonly demand: readonly Demand[];
  /** Configured demand that the operator dropped at run time. */
  readonly dropped: readonly Demand[];
  readonly kept: readonly KeptClash[];
  /** Whether the domain had no children, and so used all of its space itself (§12.2). */
  readonly leaf: boolean;
}

export interface Storage {
  /** Undefined on a first start. */
  load(): Snapshot | undefined;
  /** Returns once the snapshot is durable. If it throws, the one before still stands. */
  save(snapshot: Snapshot): void;
}

import type { Identifier } from '../address/identifier.js';
import type { Prefix } from '../address/prefix.js';
import type { Seconds } from '../time/clock.js';
import type { Demand } from './settings.js';
import type { Claim, Role } from './wire/claim.js';

/** Space that the domain has won. Times are on the wall clock. */
export interface Holding extends Prefix {
  /** When it was claimed or last renewed. */
  readonly since: Seconds;
  readonly expires: Seconds;
  readonly deprecated: boolean;
  /** The domain that it was claimed from; TLD_ID for a pool. */
  readonly parent: Identifier;
}

/** A claim of the domain that is in its waiting period. */
export interface PendingClaim extends Holding {
  readonly kind: 'new' | 'expansion' | 'renewal';
  /** `local` is a non-leaf domain's claim as its own child (§12.2). */
  readonly set: 'managed' | 'local';
  /** The time until it is won, if nothing collides. */
  readonly wonIn: Seconds;
  /** What else holds it up, in words: a parent that is unreachable, say. */
  readonly blocked?: string;
  /** Who has not confirmed it, and why, in words. */
  readonly awaiting?: readonly string[];
}

/** The address sets of §4.1. The prefixes of a set are in order and never overlap. */
export interface AddressSets {
  readonly managed: readonly Holding[];
  readonly local: readonly Holding[];
  /** Local space that is in a clash: still the domain's, but not to be given out (§12.4). */
  readonly suspended: readonly Holding[];
  readonly pending: readonly PendingClaim[];
}

/** What the domain's lease server must know besides the address sets. Each list is aggregated. */
export interface LeasingOutlook {
  /** The pools of this domain and of its ancestors, and all that its parents offer: MASC shares these out. */
  readonly pools: readonly Prefix[];
  /** Space that the domain does not hold for now, and is to claim again if leases use it. Those leases are suspended. */
  readonly awaited: readonly Prefix[];
  /** Space that an operator or a rival has taken from this node's leases. They are lost, even inside `leases.ranges`. */
  readonly abandoned: readonly Prefix[];
  /** Local space that is held, and that will not be renewed. */
  readonly ending: readonly Prefix[];
  /**
   * Undefined unless leases may be missing from this node's store. Then it is the local space in which they may
   * lie: no address may be chosen from it, nor from `leases.ranges`, until the operator has vouched for the leases.
   */
  readonly untrusted: readonly Prefix[] | undefined;
}

/** A prefix that ran out before its holder had given it up, and that is kept for that holder. */
export interface LapsedPrefix extends Prefix {
  readonly domain: Identifier;
  /** What the holder is to this node. */
  readonly role: Role;
  readonly parent: Identifier;
  /** When it ran out. */
  readonly since: Seconds;
}

/** What `forget` frees, or would free. */
export interface Forgotten {
  /** The prefixes that the domain still holds or claims. */
  readonly held: readonly Prefix[];
  readonly lapsed: readonly Prefix[];
  /** Whether this node has been waiting for the domain to speak before it confirms new space. */
  readonly wasAwaited: boolean;
}

/** Demand that neither held space nor a pending claim meets. */
export interface Shortfall {
  readonly set: 'managed' | 'local';
  readonly within: Prefix;
  readonly addresses: number;
  readonly cause:
    | 'delay'
    | 'managed-first'
    | 'hinted'
    | 'no-parent'
    | 'no-space'
    | 'denied'
    | 'storage'
    | 'clock';
  /** The cause, in words. */
  readonly text: string;
  /** With cause `delay`: the time until the claim goes out. */
  readonly claimIn?: Seconds;
}

export interface NodeStatus {
  readonly leaf: boolean;
  readonly cachedClaims: number;
  readonly shortfalls: readonly Shortfall[];
  /** Configured demand, with the operator's changes at run time. */
  readonly demand: readonly Demand[];
}

/** Space that the local domain and another both hold (§12.4). */
export interface Clash extends Prefix {
  /** The other domain. */
  readonly domain: Identifier;
  /** Who wins the comparison of §5.1.1. */
  readonly winner: 'local' | 'remote';
  /** The operator chose to go on using it. */
  readonly kept: boolean;
  readonly ours: Claim;
  readonly theirs: Claim;
}

/** Any domain's held or pending space, as far as this node can see (§12.6). */
export interface Holder extends Omit<Holding, 'parent'> {
  readonly domain: Identifier;
  readonly node: Identifier;
  /** What the holder is to this node. The local domain is a CHILD in its own space (§12.2). */
  readonly role: Role;
  readonly pending: boolean;
  /** Unknown for a parent's own prefix. */
  readonly parent: Identifier | undefined;
}

export const PROBLEM_KINDS = [
  'clock',
  'peer-clock',
  'pools',
  'waiting-period',
  'duplicate-identity',
  'shares',
  'database',
  'refused',
  'unheard',
  'undefended',
  'flood',
  'children-unheard',
  'pool-missing',
] as const;

/** Something that endangers the domain's addresses until an operator mends it. */
export interface Problem {
  readonly kind: (typeof PROBLEM_KINDS)[number];
  /** What is wrong, and what to do. It stays the same for as long as the problem does. */
  readonly text: string;
}

/** Why the domain's allocation server must not lease for now. */
export interface Obstacle {
  /** With `new`, leases are still renewed and ended. */
  readonly stops: 'new' | 'all';
  readonly text: string;
}

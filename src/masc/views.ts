import type { Identifier } from '../address/identifier.js';
import type { Prefix } from '../address/prefix.js';
import type { Seconds } from '../time/clock.js';
import type { Demand } from './settings.js';
import type { Claim, Role } from './wire/claim.js';

/** A prefix that the local domain has won. Its times are on the wall clock. */
export interface Holding extends Prefix {
  /** When the prefix was claimed or last renewed. */
  readonly since: Seconds;
  readonly expires: Seconds;
  readonly deprecated: boolean;
  /** The parent domain that the prefix was claimed from, or TLD_ID if it came from a pool. */
  readonly parent: Identifier;
}

/** A claim of the domain that is in its waiting period. */
export interface PendingClaim extends Holding {
  readonly kind: 'new' | 'expansion' | 'renewal';
  /** The address set that the claim is for. A domain with children claims its `local` set as its own child (§12.2). */
  readonly set: 'managed' | 'local';
  /** The seconds until the claim is won, if nothing collides with it. */
  readonly wonIn: Seconds;
  /** What keeps the claim from being won besides its waiting period, in words for the operator. */
  readonly blocked?: string;
  /** Each node that must confirm the claim and has not done so, and why, in words for the operator. */
  readonly awaiting?: readonly string[];
}

/** The address sets of §4.1. The prefixes of a set are in order and never overlap. */
export interface AddressSets {
  readonly managed: readonly Holding[];
  readonly local: readonly Holding[];
  /**
   * Local space that is still the domain's, but is not to be given out: it is in a clash (§12.4), or the clock is in
   * doubt and it may have expired.
   */
  readonly suspended: readonly Holding[];
  readonly pending: readonly PendingClaim[];
}

/** What the domain's lease server must know besides the address sets. Each list is sorted and aggregated. */
export interface LeasingOutlook {
  /** The space that MASC shares out: the pools of this domain and of its ancestors, and all that its parents offer. */
  readonly pools: readonly Prefix[];
  /** Space that the domain does not hold for now, and will claim again if leases use it. Leases there are suspended. */
  readonly awaited: readonly Prefix[];
  /** Space that an operator or another domain has taken. This node's leases there are lost, even in `leases.ranges`. */
  readonly abandoned: readonly Prefix[];
  /** Local space that the domain still holds, but that will not be renewed. */
  readonly ending: readonly Prefix[];
  /**
   * The local space in which leases may be missing from this node's store, or undefined if none can be missing. Until
   * the operator has vouched for the leases, the server must not choose an address from this space, nor from
   * `leases.ranges`.
   */
  readonly untrusted: readonly Prefix[] | undefined;
}

/** A prefix that ran out before its holder had given it up, and that is kept for that holder. */
export interface LapsedPrefix extends Prefix {
  readonly domain: Identifier;
  /** What the holding domain is to this node: a child, a sibling, or its own domain. */
  readonly role: Role;
  readonly parent: Identifier;
  /** When the prefix ran out, on the wall clock. */
  readonly since: Seconds;
}

/** What the `forget` command frees, or would free in a dry run. */
export interface Forgotten {
  /** The prefixes that the forgotten domain still holds or claims. */
  readonly held: readonly Prefix[];
  readonly lapsed: readonly Prefix[];
  /** Whether this node has lost state, and has been waiting to hear from that domain before it confirms new space. */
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
  /** The cause of the shortfall, in words for the operator. */
  readonly text: string;
  /** The seconds until the claim is sent. Only a shortfall with the cause `delay` has this field. */
  readonly claimIn?: Seconds;
}

export interface NodeStatus {
  readonly leaf: boolean;
  readonly cachedClaims: number;
  readonly shortfalls: readonly Shortfall[];
  /** The configured demand, with the changes that the operator has made at run time. */
  readonly demand: readonly Demand[];
}

/** Space that the local domain and another both hold (§12.4). */
export interface Clash extends Prefix {
  /** The other domain that holds the same addresses. */
  readonly domain: Identifier;
  /** Which domain's claim wins the comparison of §5.1.1. */
  readonly winner: 'local' | 'remote';
  /** Whether the operator chose to go on using the addresses despite the clash. */
  readonly kept: boolean;
  readonly ours: Claim;
  readonly theirs: Claim;
}

/** A prefix that any domain holds or is claiming, as far as this node can see (§12.6). */
export interface Holder extends Omit<Holding, 'parent'> {
  readonly domain: Identifier;
  readonly node: Identifier;
  /** What the holder is to this node. The local domain is a CHILD in its own space (§12.2). */
  readonly role: Role;
  readonly pending: boolean;
  /** The domain that the prefix was claimed from. It is unknown for a prefix of this node's own parent. */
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
  /** What is wrong, and what to do about it. The text stays the same for as long as the problem lasts. */
  readonly text: string;
}

/** A reason why the domain's lease server must not grant leases for now. */
export interface Obstacle {
  /** Which leasing stops: `all` of it, or only `new` grants, while existing leases are still renewed and ended. */
  readonly stops: 'new' | 'all';
  readonly text: string;
}

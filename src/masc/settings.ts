import type { Identifier } from '../address/identifier.js';
import type { Prefix } from '../address/prefix.js';
import type { Seconds } from '../time/clock.js';
import { DAY, HOUR, MINUTE } from '../time/duration.js';
import { Role } from './wire/claim.js';

/** The TCP port of MASC, which RFC 2909 calls [PORT_NUMBER] (§6). */
export const MASC_PORT = 2587;
/**
 * The Parent Domain Identifier of a top-level domain (§6). It also stands for the pools, which take a parent's place.
 */
export const TLD_ID = 0;
/** The longest Claim Holdtime that a node accepts: half a year (§8.3). */
export const MAX_HOLDTIME: Seconds = 15_768_000;
export const DEFAULT_MAX_CLAIMS = 250_000;

export interface Timers {
  readonly waitingPeriod: Seconds;
  readonly initiateClaimDelay: Seconds;
  readonly holdTime: Seconds;
  readonly connectRetry: Seconds;
  /** How long a session stays idle after its first error, before it is tried again (§10.1). */
  readonly idleHold: Seconds;
  readonly clockSkew: Seconds;
  readonly claimLifetime: Seconds;
  readonly renewInterval: Seconds;
}

export const DEFAULT_TIMERS: Timers = {
  waitingPeriod: 48 * HOUR,
  initiateClaimDelay: 10 * MINUTE,
  holdTime: 240,
  connectRetry: 30,
  idleHold: 60,
  clockSkew: 24 * HOUR,
  claimLifetime: 30 * DAY,
  renewInterval: 48 * HOUR,
};

/** What a node refuses from one peer. A limit that is not given does not apply. Sizes are numbers of addresses. */
export interface Policy {
  readonly minSize?: number;
  readonly maxSize?: number;
  readonly minLifetime?: Seconds;
  readonly maxLifetime?: Seconds;
  readonly minHoldtime?: Seconds;
  /** How many addresses of one family a child may hold and claim before this node warns its operator (Appendix B). */
  readonly softQuota?: number;
  /** How many addresses of one family a child may hold and claim before this node answers with CLAIM_DENIED. */
  readonly hardQuota?: number;
  /** Whether to drop the claims that a child or sibling passes on for other domains (§14). */
  readonly refuseThirdParty?: boolean;
  /** Claims whose Origin Domain Identifier is in this list are dropped (§14). */
  readonly ignoreOrigins?: readonly Identifier[];
}

export interface PeerSettings {
  /**
   * The peer's IP address in canonical text, with its zone if it has one. No two peers share it, so it is their key.
   */
  readonly address: string;
  readonly port: number;
  readonly name?: string;
  /** The RFC's "locally configured role": what THIS node is to the peer. */
  readonly localRole: Role;
  /** The peer's domain ID. For an internal peer, that is the local domain's. */
  readonly domain: Identifier;
  /** The peer's node ID. If it is given, an OPEN with another Node Identifier is refused. */
  readonly node?: Identifier;
  readonly passive: boolean;
  readonly holdTime: Seconds;
  /**
   * The parents that a sibling has in common with this domain, with one session for each (§4.4). An empty list means
   * any parent of this domain.
   */
  readonly parents: readonly Identifier[];
  /** The scopes whose boundary lies between this node and the peer. No claim in them is sent or accepted (§4.5). */
  readonly beyond?: readonly Prefix[];
  readonly maxClaims: number;
  readonly policy: Policy;
}

/** Whether space is for the domain's own use, or only managed for its children (§4.1). */
export type Purpose = 'local' | 'children';

export type Demand =
  /** Demand for a number of addresses anywhere in the range `within`. For any IPv4 space, that is 224.0.0.0/4. */
  | { readonly addresses: number; readonly within: Prefix; readonly purpose: Purpose }
  | { readonly prefix: Prefix; readonly purpose: Purpose };

/**
 * The ways to win a claim: by a waiting period without a collision, as in §5.1; by the confirmation of the nodes that
 * arbitrate the space (see confirmation/); or by whichever of the two comes first.
 */
export const WIN_BY = ['waiting', 'confirmation', 'either'] as const;
export type WinBy = (typeof WIN_BY)[number];

export interface NodeSettings {
  readonly domain: Identifier;
  readonly node: Identifier;
  /** The ranges that this domain shares with the other top-level domains, and claims from without a parent. */
  readonly pools: readonly Prefix[];
  readonly demand: readonly Demand[];
  /** Ranges that the domain never claims for its own use. */
  readonly exclude: readonly Prefix[];
  readonly winBy: WinBy;
  readonly clashResolution: 'automatic' | 'manual';
  /** The parent domains that this domain is leaving. Prefixes from them are defended, but not renewed (§12.5). */
  readonly formerParents: readonly Identifier[];
  readonly peers: readonly PeerSettings[];
  readonly timers: Timers;
}

/** Returns the prefixes of those demands that name a prefix rather than a size, for one purpose or for all. */
export function exactPrefixes(demand: readonly Demand[], purpose?: Purpose): Prefix[] {
  return demand.flatMap((one) =>
    'prefix' in one && one.purpose === (purpose ?? one.purpose) ? [one.prefix] : [],
  );
}

/** Returns a peer's name and address, as they are written in messages to the operator. */
export function peerName({ name, address }: PeerSettings): string {
  return name === undefined ? address : `${name} (${address})`;
}

/** The seconds that a burst of claims is given to arrive in full, since RFC 2909 has no end-of-table marker. */
export function settlingTime(timers: Timers): Seconds {
  return Math.min(1, timers.initiateClaimDelay / 10, timers.waitingPeriod / 10);
}

/** The seconds that a node waits for a peer that may be running, before it goes on without that peer. */
export function patience(timers: Timers): Seconds {
  return Math.min(2 * timers.connectRetry, timers.waitingPeriod / 8);
}

export function isConfiguredParent({ peers }: NodeSettings, parent: Identifier): boolean {
  return peers.some((peer) => peer.localRole === Role.CHILD && peer.domain === parent);
}

/**
 * Whether this node asks the parent's nodes, or the top-level nodes for a pool, to confirm its claims. Such a node cuts
 * the RFC's random delays short, since their answer settles a collision at once.
 */
export function asksToConfirm({ winBy }: NodeSettings): boolean {
  return winBy === 'confirmation' || winBy === 'either';
}

export function hasInternalPeer({ peers }: NodeSettings): boolean {
  return peers.some((peer) => peer.localRole === Role.INTERNAL);
}

/**
 * Whether the domain has left, or is leaving, this parent. A prefix from a former parent is used until it expires, and
 * is not renewed (§12.5).
 */
export function isFormerParent(settings: NodeSettings, parent: Identifier): boolean {
  if (parent === TLD_ID) return false;
  if (settings.formerParents.includes(parent)) return true;
  return !isConfiguredParent(settings, parent) && !hasInternalPeer(settings);
}

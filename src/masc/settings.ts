import type { Identifier } from '../address/identifier.js';
import type { Prefix } from '../address/prefix.js';
import type { Seconds } from '../time/clock.js';
import { DAY, HOUR, MINUTE } from '../time/duration.js';
import { Role } from './wire/claim.js';

/** [PORT_NUMBER] (§6). */
export const MASC_PORT = 2587;
/** The Parent Domain Identifier of a top-level domain (§6). */
export const TLD_ID = 0;
/** The longest Claim Holdtime that a node accepts: half a year (§8.3). */
export const MAX_HOLDTIME: Seconds = 15_768_000;
export const DEFAULT_MAX_CLAIMS = 250_000;

export interface Timers {
  readonly waitingPeriod: Seconds;
  readonly initiateClaimDelay: Seconds;
  readonly holdTime: Seconds;
  readonly connectRetry: Seconds;
  /** The first back-off after an error (§10.1). */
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

/** What a node refuses from one peer. Everything is off unless given. Sizes count addresses. */
export interface Policy {
  readonly minSize?: number;
  readonly maxSize?: number;
  readonly minLifetime?: Seconds;
  readonly maxLifetime?: Seconds;
  readonly minHoldtime?: Seconds;
  /** Addresses that a child may hold and claim per family before a warning (Appendix B). */
  readonly softQuota?: number;
  /** The same before a CLAIM_DENIED. */
  readonly hardQuota?: number;
  /** Drop what a child or sibling passes on for other domains (§14). */
  readonly refuseThirdParty?: boolean;
  /** Drop claims whose Origin Domain Identifier is one of these (§14). */
  readonly ignoreOrigins?: readonly Identifier[];
}

export interface PeerSettings {
  /** In canonical text, with its zone if it has one. It is unique, and so the peer's key. */
  readonly address: string;
  readonly port: number;
  readonly name?: string;
  /** The RFC's "locally configured role": what THIS node is to the peer. */
  readonly localRole: Role;
  /** The local domain, for an internal peer. */
  readonly domain: Identifier;
  /** If given, an OPEN with another Node Identifier is refused. */
  readonly node?: Identifier;
  readonly passive: boolean;
  readonly holdTime: Seconds;
  /** A sibling's common parents, with one session each (§4.4). Empty means any parent of this domain. */
  readonly parents: readonly Identifier[];
  /** Scopes whose boundary this session crosses: nothing about them is sent or accepted (§4.5). */
  readonly beyond?: readonly Prefix[];
  readonly maxClaims: number;
  readonly policy: Policy;
}

/** Whether space is for the domain's own use, or only managed for its children (§4.1). */
export type Purpose = 'local' | 'children';

export type Demand =
  /** `within` picks the range and so the family; any IPv4 space is 224.0.0.0/4. */
  | { readonly addresses: number; readonly within: Prefix; readonly purpose: Purpose }
  | { readonly prefix: Prefix; readonly purpose: Purpose };

/** How a claim is won: by silence as in §5.1, by its arbiters' word (see confirmation/), or by whichever is first. */
export const WIN_BY = ['waiting', 'confirmation', 'either'] as const;
export type WinBy = (typeof WIN_BY)[number];

export interface NodeSettings {
  readonly domain: Identifier;
  readonly node: Identifier;
  /** Space that the domain shares as a top-level domain. */
  readonly pools: readonly Prefix[];
  readonly demand: readonly Demand[];
  /** Never claimed for local use. */
  readonly exclude: readonly Prefix[];
  readonly winBy: WinBy;
  readonly clashResolution: 'automatic' | 'manual';
  /** Providers that the domain is leaving: their prefixes are defended, but not renewed (§12.5). */
  readonly formerParents: readonly Identifier[];
  readonly peers: readonly PeerSettings[];
  readonly timers: Timers;
}

/** The prefixes that demand names exactly. */
export function exactPrefixes(demand: readonly Demand[], purpose?: Purpose): Prefix[] {
  return demand.flatMap((one) =>
    'prefix' in one && one.purpose === (purpose ?? one.purpose) ? [one.prefix] : [],
  );
}

/** A peer as messages name it. */
export function peerName({ name, address }: PeerSettings): string {
  return name === undefined ? address : `${name} (${address})`;
}

/** MASC has no end-of-table marker. This is how long a burst of claims is given to arrive whole. */
export function settlingTime(timers: Timers): Seconds {
  return Math.min(1, timers.initiateClaimDelay / 10, timers.waitingPeriod / 10);
}

/** How long to wait for a peer that may be alive. */
export function patience(timers: Timers): Seconds {
  return Math.min(2 * timers.connectRetry, timers.waitingPeriod / 8);
}

export function isConfiguredParent({ peers }: NodeSettings, parent: Identifier): boolean {
  return peers.some((peer) => peer.localRole === Role.CHILD && peer.domain === parent);
}

/** A node that asks for answers has no use for the RFC's pauses, which stand in for them. */
export function asksToConfirm({ winBy }: NodeSettings): boolean {
  return winBy === 'confirmation' || winBy === 'either';
}

export function hasInternalPeer({ peers }: NodeSettings): boolean {
  return peers.some((peer) => peer.localRole === Role.INTERNAL);
}

/** §12.5: what was claimed from a former provider is used until it expires, and is not renewed. */
export function isFormerParent(settings: NodeSettings, parent: Identifier): boolean {
  if (parent === TLD_ID) return false;
  if (settings.formerParents.includes(parent)) return true;
  return !isConfiguredParent(settings, parent) && !hasInternalPeer(settings);
}

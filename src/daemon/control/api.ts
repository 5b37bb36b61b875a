// The control API's JSON. Types only: mascctl imports this, and must load nothing of the daemon.

import type { MessageCounts, SessionState } from '../../masc/session/session.js';
import type { Policy, Purpose } from '../../masc/settings.js';
import type { Clash, PendingClaim, Shortfall } from '../../masc/views.js';
import type { ClaimTypeName, RoleName } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import type { RoutesJson } from '../grib/api.js';
import type { LeaseJson, LeasesStatusJson } from '../leases/api.js';
import type { ZonesJson } from '../mzap/api.js';
import type { Reloaded } from '../reload.js';
import type { KnownScope } from '../scopes.js';

/** ISO 8601, in UTC. */
export type TimeJson = string;
/** A number if it fits 32 bits, as AS numbers do; otherwise an IPv6 address. */
export type DomainJson = number | string;

export interface UnmetJson extends Omit<Shortfall, 'within'> {
  readonly within: string;
}

export interface StatusJson {
  readonly leases: LeasesStatusJson;
  readonly version: string;
  readonly pid: number;
  readonly config: string;
  readonly started: TimeJson;
  readonly domain: DomainJson;
  readonly node: string;
  readonly leaf: boolean;
  readonly listen: readonly string[];
  readonly pools: readonly string[];
  readonly peers: PeerCountJson;
  readonly managed: SpaceJson;
  readonly local: SpaceJson;
  readonly suspended: SpaceJson;
  readonly pending: number;
  readonly claims: number;
  readonly clashes: number;
  readonly demand: readonly DemandJson[];
  readonly unmet: readonly UnmetJson[];
}

/** As in the config file. */
export type DemandJson =
  | { readonly addresses: number; readonly within: string; readonly for: Purpose }
  | { readonly prefix: string; readonly for: Purpose };

export interface PeerCountJson {
  readonly configured: number;
  readonly established: number;
}

export interface SpaceJson {
  readonly prefixes: number;
  readonly addresses: number;
}

export interface PeerJson extends PeerStateJson {
  readonly passive: boolean;
  readonly tls: boolean;
  readonly disabled: boolean;
  readonly traced: boolean;
  /** Cached claims that came from it. */
  readonly claims: number;
  readonly maxClaims: number;
  readonly policy: Omit<Policy, 'ignoreOrigins'> & { readonly ignoreOrigins?: readonly DomainJson[] };
}

export interface PeerStateJson {
  readonly address: string;
  readonly port: number;
  readonly name?: string;
  /** What the peer is to this node, as in the config. */
  readonly role: RoleName;
  readonly domain: DomainJson;
  readonly state: SessionState;
  readonly since: TimeJson;
  readonly reason: string;
  readonly lastError?: { readonly at: TimeJson; readonly text: string };
  readonly retryIn?: Seconds;
  readonly sessions: readonly { node: string; parent: DomainJson; holdTime: Seconds }[];
  readonly sent: MessageCounts;
  readonly received: MessageCounts;
}

export interface HoldingJson {
  readonly prefix: string;
  readonly since: TimeJson;
  readonly expires: TimeJson;
  readonly deprecated: boolean;
  /** The domain that it was claimed from; 0 for a pool. */
  readonly parent: DomainJson;
}

export interface LocalJson extends HoldingJson {
  /** The managed prefix that it lies in. */
  readonly within?: string;
}

export interface PendingJson extends HoldingJson, Pick<PendingClaim, 'kind' | 'set' | 'wonIn' | 'blocked'> {}

export interface PrefixesJson {
  readonly managed: readonly HoldingJson[];
  readonly local: readonly LocalJson[];
  /** Cut out of `local` while it is in a clash. */
  readonly suspended: readonly LocalJson[];
  readonly pending: readonly PendingJson[];
  readonly unmet: readonly UnmetJson[];
}

export interface ClaimJson {
  readonly type: ClaimTypeName;
  readonly prefix: string;
  /** What the claim's origin is to this node. */
  readonly role: RoleName;
  readonly domain: DomainJson;
  readonly node: string;
  readonly timestamp: TimeJson;
  readonly expires: TimeJson;
  readonly holdtime: Seconds;
  readonly deprecated: boolean;
}

export interface ClashJson extends Pick<Clash, 'winner' | 'kept'> {
  readonly prefix: string;
  /** The other domain. */
  readonly domain: DomainJson;
  readonly ours: ClaimJson;
  readonly theirs: ClaimJson;
}

export interface HolderJson extends Omit<HoldingJson, 'parent'> {
  readonly domain: DomainJson;
  readonly node: string;
  /** What the holder is to this node; `internal` is this domain. */
  readonly role: RoleName;
  /** Unknown for a parent's own prefix. */
  readonly parent?: DomainJson;
}

export interface ScopeJson {
  readonly first: string;
  readonly last: string;
  /** By language, the default first. */
  readonly names: Readonly<Record<string, string>>;
  readonly ttl: number;
  /** The first addresses of the scopes that it nests in. */
  readonly inside: readonly string[];
  readonly source: KnownScope['source'];
  /** What MZAP knows of it. Without `origin`, this node bounds it. */
  readonly zone?: {
    readonly id?: string;
    readonly big: boolean;
    readonly origin?: string;
    readonly interface?: string;
    readonly expires?: TimeJson;
    /** Whether addresses are leased from it without MASC. */
    readonly leased: boolean;
  };
}

export interface LookupJson {
  readonly lease: LeaseJson | null;
  /** Whether it is in the space that this node leases from. */
  readonly leasable: boolean;
  readonly address: string;
  /** The narrowest of `holders`. */
  readonly holder: HolderJson | null;
  /** From the top of the hierarchy down. */
  readonly holders: readonly HolderJson[];
  readonly pending: readonly HolderJson[];
  /** The domains that hold it against each other (§12.4). */
  readonly clashing: readonly DomainJson[];
  /** This node's pool that the address lies in. */
  readonly pool?: string;
  readonly peers: PeerCountJson;
}

/** `suspended`, `pending` and `unmet` are the domain's in the demand's range, whichever demand they are for. */
export interface ClaimedJson extends Pick<PrefixesJson, 'suspended' | 'pending' | 'unmet'> {
  readonly demand: DemandJson;
  /** False if that very prefix was asked for before. */
  readonly added: boolean;
  readonly waitingPeriod: Seconds;
}

export interface ReleasedJson {
  readonly released: readonly string[];
  /** What is left. */
  readonly demand: readonly DemandJson[];
}

export interface ResolvedJson {
  readonly choice: 'keep' | 'yield';
  readonly clashes: readonly ClashJson[];
}

/** What `POST /v1/NAME` answers. */
export interface Actions {
  claim: ClaimedJson;
  unclaim: Pick<ReleasedJson, 'demand'>;
  release: ReleasedJson;
  resolve: ResolvedJson;
  peer: PeerJson;
  'lease/request': LeaseJson;
  'lease/renew': LeaseJson;
  'lease/release': LeaseJson;
  reload: Reloaded;
}

/** What `GET /v1/NAME` answers. */
export interface Resources {
  status: StatusJson;
  peers: readonly PeerJson[];
  prefixes: PrefixesJson;
  claims: readonly ClaimJson[];
  clashes: readonly ClashJson[];
  lookup: LookupJson;
  leases: readonly LeaseJson[];
  scopes: readonly ScopeJson[];
  zones: ZonesJson;
  routes: RoutesJson;
}

/** The body of every answer but a 200. */
export interface ErrorJson {
  readonly error: string;
}

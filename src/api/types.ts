// This module exports only the API's types. Importing it loads no code, which keeps mascctl quick to start.
export type { Actions, Answer, Input, JsonRouteName, Request, Resources, RouteName } from './routes.js';
export type { ClaimJson, ClashJson, HolderJson, LookupJson, ResolvedJson } from './schemas/claims.js';
export type { DomainJson, ErrorJson, TimeJson } from './schemas/common.js';
export type { RoutesJson, TargetJson } from './schemas/grib.js';
export type { ForgottenJson, LapsedJson } from './schemas/lapses.js';
export type {
  ChangedLeaseJson,
  HistoryEntryJson,
  LeaseJson,
  LeasesStatusJson,
  StreamJson,
} from './schemas/leases.js';
export type { EventJson, MapHoldingJson, MapJson, MapSpaceJson, MapState } from './schemas/observe.js';
export type { PeerCountJson, PeerJson, PeerStateJson } from './schemas/peers.js';
export type { ScopeJson, ZoneInterfaceJson, ZoneJson, ZoneProblemJson, ZonesJson } from './schemas/scopes.js';
export type {
  ClaimedJson,
  DemandJson,
  HoldingJson,
  LocalJson,
  PendingJson,
  PrefixesJson,
  ReleasedJson,
  UnmetJson,
} from './schemas/space.js';
export type { ReloadedJson, SpaceJson, StatusJson } from './schemas/status.js';

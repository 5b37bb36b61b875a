// Types only, so that mascctl loads nothing for them.
import type { DomainJson, TimeJson } from '../control/api.js';

/** A line of /v1/events. Its further fields are those of the event's log line. */
export interface EventJson {
  /** To the millisecond. */
  readonly time: string;
  readonly level: 'debug' | 'info' | 'warn' | 'error';
  readonly event: string;
  readonly text: string;
}

export interface MapJson {
  readonly domain: DomainJson;
  readonly spaces: readonly MapSpaceJson[];
  /** How many more spaces there are. */
  readonly omitted: number;
}

export interface MapSpaceJson {
  readonly kind: 'pool' | 'parent' | 'managed';
  /** Who manages it. A pool has nobody. */
  readonly domain?: DomainJson | undefined;
  /** The part of the space that is in the range asked for. */
  readonly prefix: string;
  readonly addresses: number;
  /** Addresses that are held or claimed. */
  readonly taken: number;
  readonly holdings: readonly MapHoldingJson[];
  /** The holdings that are not listed, and how much of each equal slice of the space they take, from 0 to 1. */
  readonly rest?: { readonly holdings: number; readonly slices: readonly number[] } | undefined;
}

export type MapState = 'held' | 'pending' | 'deprecated' | 'clashed';

export interface MapHoldingJson {
  readonly prefix: string;
  readonly domain: DomainJson;
  readonly state: MapState;
  readonly expires: TimeJson;
  /** Where it starts in the space and how much of it it takes, from 0 to 1. */
  readonly start: number;
  readonly share: number;
}

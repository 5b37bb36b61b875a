// What the NMOS controller needs from its surroundings. The daemon supplies the real network and clock, and tests
// supply virtual ones.
import type { Address } from '../address/address.js';
import type { LeaseEngine } from '../leases/engine/engine.js';
import type { SightingTable } from '../sightings/table.js';
import type { Clock } from '../time/clock.js';
import type { Leg } from './connection.js';
import type { Device, Flow, Receiver, Sender } from './resources.js';

/** The resources of all registries, merged and keyed by ID. */
export interface Directory {
  readonly senders: ReadonlyMap<string, Sender>;
  readonly devices: ReadonlyMap<string, Device>;
  readonly flows: ReadonlyMap<string, Flow>;
  readonly receivers: ReadonlyMap<string, Receiver>;
  statuses(): readonly { readonly state: string; readonly complete: boolean }[];
}

/** Makes HTTP requests to devices. Every method fails only with an NmosError. */
export interface Devices {
  /**
   * Fetches `path` under the `single/` of the device's Connection API. The result's `url` is where the answer came
   * from.
   */
  get(device: Device, path: string): Promise<{ json: unknown; text: string; url: string }>;
  patch(url: string, body: unknown): Promise<unknown>;
  /** Reads a sender's legs, which are its streams, from its SDP description. */
  legsOf(sdp: string): Leg[];
  manifest(url: string): Promise<string>;
}

export type NmosEvent = { readonly id: string; readonly label: string } & (
  | { readonly kind: 'assigned'; readonly groups: readonly Address[] }
  | { readonly kind: 'moved'; readonly groups: readonly Address[]; readonly by: string }
  | { readonly kind: 'contested' }
  | { readonly kind: 'failed'; readonly error: string }
);

export interface NmosHost {
  readonly clock: Clock;
  readonly leases: LeaseEngine;
  readonly sightings: Pick<SightingTable, 'report' | 'on'>;
  readonly directory: Directory;
  readonly devices: Devices;
  random(): number;
  /** Returns the other MASC domain that holds this address, or undefined if none is known. */
  domainOf(address: Address): string | undefined;
  /**
   * Returns those of `texts` that a device's regular expression matches. Throws an NmosError if matching takes too
   * long.
   */
  matching(pattern: string, texts: readonly string[]): string[];
  emit(event: NmosEvent): void;
}

import type { Address, Family } from '../address/address.js';
import type { Clock } from '../time/clock.js';
import type { Random } from '../time/random.js';
import type { Problem } from './problems.js';

/** All that MZAP needs from the world. Interfaces go by name. */
export interface MzapHost {
  readonly clock: Clock;
  readonly random: Random;
  /** The interface's lowest routable address; undefined while it is down or has none. */
  addressOf(name: string, family: Family): Address | undefined;
  isOwn(address: Address): boolean;
  /** The interface towards an address, if there is a route. */
  nextHop(address: Address): string | undefined;
  /** What is sent must not be looped back. */
  send(name: string, group: Address, data: Uint8Array): void;
  zonesChanged(): void;
  groupsChanged(): void;
  problemChanged(problem: Problem, isPresent: boolean): void;
}

export interface Membership {
  readonly interface: string;
  readonly group: Address;
}

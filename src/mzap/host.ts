import type { Address, Family } from '../address/address.js';
import type { Clock } from '../time/clock.js';
import type { Random } from '../time/random.js';
import type { Problem } from './problems.js';

/** Everything that MZAP needs from its surroundings. Network interfaces are identified by name. */
export interface MzapHost {
  readonly clock: Clock;
  readonly random: Random;
  /** The interface's lowest routable address; undefined while it is down or has none. */
  addressOf(name: string, family: Family): Address | undefined;
  isOwn(address: Address): boolean;
  /** Returns the name of the interface through which `address` is routed, or undefined if there is no route. */
  nextHop(address: Address): string | undefined;
  /** Sends a datagram to `group` on the interface `name`. The host must not loop it back to this node. */
  send(name: string, group: Address, data: Uint8Array): void;
  zonesChanged(): void;
  groupsChanged(): void;
  problemChanged(problem: Problem, isPresent: boolean): void;
}

export interface Membership {
  readonly interface: string;
  readonly group: Address;
}

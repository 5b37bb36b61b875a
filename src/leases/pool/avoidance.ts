import type { Address } from '../../address/address.js';
import { ethernetKey } from '../../address/groups.js';

/**
 * How strongly the pool avoids a free address. SEEN is a group that is seen in use on the network without being leased.
 * TWIN is a group that only has the same Ethernet address as a seen group. All others are NONE.
 */
export const Avoidance = { NONE: 0, TWIN: 1, SEEN: 2 } as const;
export type Avoidance = (typeof Avoidance)[keyof typeof Avoidance];

const NOTHING: ReadonlySet<Address> = new Set();

/**
 * A set of groups that is indexed by `ethernetKey`, so that the groups which share an Ethernet address are found at
 * once.
 */
export class GroupsByEthernet {
  private readonly byKey = new Map<number, Set<Address>>();

  get isEmpty(): boolean {
    return this.byKey.size === 0;
  }

  keys(): MapIterator<number> {
    return this.byKey.keys();
  }

  on(key: number): ReadonlySet<Address> {
    return this.byKey.get(key) ?? NOTHING;
  }

  /** Adds or removes a group, and returns whether that changed the set. */
  set(address: Address, isIn: boolean): boolean {
    const key = ethernetKey(address);
    const groups = this.byKey.get(key) ?? new Set<Address>();
    if (groups.has(address) === isIn) return false;
    if (isIn) this.byKey.set(key, groups.add(address));
    else if (groups.delete(address) && groups.size === 0) this.byKey.delete(key);
    return true;
  }
}

/**
 * A set of addresses from which an arbitrary member can be taken in constant time. A built-in Set will not do, because
 * it gets slower with each member that is deleted from its front.
 */
export class AddressBag {
  private readonly items: Address[] = [];
  private readonly places = new Map<Address, number>();

  peek(): Address | undefined {
    return this.items.at(-1);
  }

  add(address: Address): void {
    if (!this.places.has(address)) this.places.set(address, this.items.push(address) - 1);
  }

  delete(address: Address): void {
    const place = this.places.get(address);
    if (place === undefined) return;
    const last = this.items.pop() as Address;
    if (last !== address) {
      this.items[place] = last;
      this.places.set(last, place);
    }
    this.places.delete(address);
  }
}

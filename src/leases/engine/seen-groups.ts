import type { Address } from '../../address/address.js';
import { Avoidance } from '../pool/avoidance.js';
import type { LeaseTable } from '../table/table.js';

/**
 * Through this class, sightings (reports that a group is in use on the network) mark their groups as seen. The engine
 * avoids marked groups when it chooses addresses for a new lease.
 */
export class SeenGroups {
  constructor(private readonly table: LeaseTable) {}

  /** The marked groups, indexed by the Ethernet address that each maps to. */
  get byEthernet(): LeaseTable['pool']['seen'] {
    return this.table.pool.seen;
  }

  mark(address: Address, isSeen: boolean): void {
    this.table.pool.see(address, isSeen);
  }

  has(address: Address): boolean {
    return this.table.pool.avoidanceOf(address) === Avoidance.SEEN;
  }

  /**
   * Sets the one watcher that hears of every change of a lease, and of every group that was chosen for a lease although
   * it is seen in use.
   */
  watch(watcher: LeaseTable['watcher']): void {
    this.table.watcher = watcher;
  }

  /** The leased or offered groups that map to the same Ethernet address as this group. */
  takenOn(address: Address): Address[] {
    return this.table.pool.takenOn(address);
  }
}

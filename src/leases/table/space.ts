import type { Address } from '../../address/address.js';
import { type Prefix, prefixAt } from '../../address/prefix.js';
import { PrefixSet, without } from '../../address/prefix-set.js';
import { containsAll, prefixesOf, type Range, rangeOf } from '../../address/range.js';
import type { Clock, Seconds } from '../../time/clock.js';
import type { Lease, LeaseState } from '../lease.js';
import { holesOf, isGrantable, segmentsOf } from '../pool/segments.js';
import type { LeaseSettings, Supply } from '../settings.js';
import type { LeaseTable } from './table.js';
import { Tally } from './tally.js';

/** A lease is stranded if it lies outside the space that this node leases from. It is then in one of these states. */
export type Stranded = 'lost' | 'suspended';

/**
 * Returns the space that the domain may get back, because it is in a clash, or has run out and is being claimed again.
 * A lease outside the leasable space is suspended if it lies in this space, and is lost otherwise.
 */
export function suspendedSpace({ suspended, outlook }: Supply, settings: LeaseSettings): Prefix[] {
  return without(
    [...suspended, ...outlook.awaited],
    [...outlook.abandoned, ...holesOf(settings).flatMap(prefixesOf)],
  );
}

/**
 * Keeps the pool's segments in step with the domain's prefixes, and counts the leases that are stranded outside them.
 */
export class LeaseSpace {
  /** `losses` counts the times that space was lost or closed to new leases, so that a running import can notice. */
  losses = 0;
  private suspended: readonly Range[] = [];
  private suspendedSet = new PrefixSet([]);
  /**
   * The counts of lost and suspended leases are undefined until the engine starts, because the space is not known
   * before that.
   */
  private tallies: Record<Stranded, Tally> | undefined;

  constructor(
    private readonly table: LeaseTable,
    private readonly clock: Clock,
  ) {}

  /**
   * Applies a change of the space, and returns the leases that become lost or suspended by it. Kept leases whose space
   * is back fall due for renewal at once.
   */
  update(supply: Supply, settings: LeaseSettings, isStarted: boolean): { kind: Stranded; lease: Lease }[] {
    const { pool, leases } = this.table;
    const now = this.clock.wall();
    const segments = segmentsOf(supply.local, settings, supply.outlook);
    const prefixes = suspendedSpace(supply, settings);
    const suspended = prefixes.map(rangeOf);
    const usable = pool.freeLists.map(({ segment }) => segment);
    const hasShrunk =
      !containsAll(segments, usable) || !containsAll([...segments, ...suspended], this.suspended);
    const hasMoreUsable = !containsAll(usable, segments);
    const hasMoreSuspended = !containsAll(this.suspended, suspended);
    const mayStrand = hasShrunk || (hasMoreSuspended && this.strandedAt(now).lost > 0);
    const before = mayStrand
      ? [...leases.values()].map((lease) => [lease, this.stateOf(lease)] as const)
      : [];

    pool.setSegments(segments, settings.share);
    this.suspended = suspended;
    this.suspendedSet = new PrefixSet(prefixes);
    if (hasShrunk || !containsAll(segments.filter(isGrantable), usable.filter(isGrantable))) this.losses++;
    if (isStarted && (hasShrunk || hasMoreUsable || hasMoreSuspended || !this.tallies)) this.recount();
    if (hasMoreUsable || usable.some(({ expires }) => expires <= now)) this.table.wakeStalled();
    return before.flatMap(([lease, was]) => {
      const kind = this.stateOf(lease);
      return kind !== was && (kind === 'lost' || kind === 'suspended') ? { kind, lease } : [];
    });
  }

  /** Counts the lost and the suspended leases that end after `now`. */
  strandedAt(now: Seconds): Record<Stranded, number> {
    return { lost: this.tallies?.lost.at(now) ?? 0, suspended: this.tallies?.suspended.at(now) ?? 0 };
  }

  /**
   * A lease's state is derived from the space that is held now and is never stored, so it is right after any restart.
   */
  stateOf(lease: Lease): LeaseState {
    const outside = lease.addresses.filter((address) => !this.table.pool.freeListOf(address));
    // A kept lease starts at once, so a start that lies ahead only shows that the clock has been set back.
    if (outside.length === 0)
      return lease.keep === undefined && lease.start > this.clock.wall() ? 'future' : 'active';
    return outside.every((address) => this.isSuspended(address)) ? 'suspended' : 'lost';
  }

  /**
   * Updates the counts of lost and suspended leases. `change` is 1 when a lease enters the table, and -1 when it
   * leaves.
   */
  tally(lease: Lease, change: 1 | -1): void {
    if (!this.tallies || lease.addresses.every((address) => this.table.pool.freeListOf(address))) return;
    this.tallies[this.stateOf(lease) === 'lost' ? 'lost' : 'suspended'].add(lease, change);
  }

  private isSuspended(address: Address): boolean {
    return this.suspendedSet.touches(prefixAt(address));
  }

  private recount(): void {
    const { pool, leases, leased, offered } = this.table;
    this.tallies = { lost: new Tally(), suspended: new Tally() };
    const inside = pool.freeLists.reduce((sum, { taken }) => sum + taken, 0);
    if (inside < leased + offered) for (const lease of leases.values()) this.tally(lease, 1);
  }
}

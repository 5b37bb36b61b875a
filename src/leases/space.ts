import { contains, containsAll, type Range, rangeOf } from '../address/range.js';
import type { Clock, Seconds } from '../time/clock.js';
import type { Lease, LeaseState } from './lease.js';
import { segmentsOf } from './segments.js';
import type { LeaseSettings, Supplier } from './settings.js';
import type { LeaseTable } from './table.js';
import { Tally } from './tally.js';

/** The states of a lease that lies outside the space. */
export type Stranded = 'lost' | 'suspended';

/** The space to lease from, as prefixes come and go, and the leases that this leaves stranded. */
export class LeaseSpace {
  /** What is in a clash. */
  suspended: readonly Range[] = [];
  /** How often space was lost. */
  losses = 0;
  /** From the start on, since until then the space is not known. */
  private tallies: Record<Stranded, Tally> | undefined;

  constructor(
    private readonly table: LeaseTable,
    private readonly clock: Clock,
  ) {}

  /** Gives the leases that the change strands. */
  update(
    { local, suspended }: ReturnType<Supplier['space']>,
    settings: LeaseSettings,
    isStarted: boolean,
  ): { kind: Stranded; lease: Lease }[] {
    const { pool, leases } = this.table;
    const segments = segmentsOf(local, settings);
    const clashed = suspended.map(rangeOf);
    const usable = pool.shelves.map(({ segment }) => segment);
    const isTouched =
      !containsAll(segments, usable) || !containsAll([...segments, ...clashed], this.suspended);
    const hasGrown = !containsAll(usable, segments) || !containsAll(this.suspended, clashed);
    const before = isTouched
      ? [...leases.values()].map((lease) => [lease, this.stateOf(lease)] as const)
      : [];

    pool.setSegments(segments, settings.share);
    this.suspended = clashed;
    if (isTouched) this.losses++;
    if (isStarted && (isTouched || hasGrown || !this.tallies)) this.recount();
    return before.flatMap(([lease, was]) => {
      const kind = this.stateOf(lease);
      return kind !== was && (kind === 'lost' || kind === 'suspended') ? { kind, lease } : [];
    });
  }

  /** How many stranded leases run past `now`. */
  strandedAt(now: Seconds): Record<Stranded, number> {
    return { lost: this.tallies?.lost.at(now) ?? 0, suspended: this.tallies?.suspended.at(now) ?? 0 };
  }

  /** It follows from the space held now, so it is not stored, and is right after any restart. */
  stateOf(lease: Lease): LeaseState {
    const outside = lease.addresses.filter((address) => !this.table.pool.shelfOf(address));
    if (outside.length === 0) return lease.start > this.clock.wall() ? 'future' : 'active';
    return outside.every((address) => this.suspended.some((range) => contains(range, address)))
      ? 'suspended'
      : 'lost';
  }

  private recount(): void {
    const { pool, leases, leased, offered } = this.table;
    this.tallies = { lost: new Tally(), suspended: new Tally() };
    const inside = pool.shelves.reduce((sum, { taken }) => sum + taken, 0);
    if (inside < leased + offered) for (const lease of leases.values()) this.tally(lease, 1);
  }

  /** Call it when a lease enters or leaves the table. */
  tally(lease: Lease, change: 1 | -1): void {
    if (!this.tallies || lease.addresses.every((address) => this.table.pool.shelfOf(address))) return;
    this.tallies[this.stateOf(lease) === 'lost' ? 'lost' : 'suspended'].add(lease, change);
  }
}

import { type Address, familyOf } from '../../address/address.js';
import { contains, rangeOf } from '../../address/range.js';
import type { Change } from '../../leases/batches.js';
import { LeaseDemand } from '../../leases/demand.js';
import { Grants } from '../../leases/grants.js';
import { type Lease, LeaseError } from '../../leases/lease.js';
import { mascSupplier } from '../../leases/masc-supplier.js';
import { segmentsOf } from '../../leases/segments.js';
import {
  DEFAULT_LEASE_LIMITS,
  type LeaseSettings,
  type Share,
  type Supplier,
} from '../../leases/settings.js';
import { LeaseTable } from '../../leases/table.js';
import type { NodeEvent } from '../../masc/events.js';
import type { MascNode } from '../../masc/node.js';
import type { Clock, Seconds, Timer } from '../../time/clock.js';
import { DAY, HOUR } from '../../time/duration.js';
import type { Random } from '../../time/random.js';
import type { VirtualNode } from '../virtual-node.js';
import { type Holders, LONGEST_LEASE } from './holders.js';

const MOST_LEASES = 3;

/** What lasts from one start of the node to its next stop. */
interface Run {
  readonly node: MascNode;
  readonly clock: Clock;
  readonly table: LeaseTable;
  readonly grants: Grants;
  readonly supplier: Supplier;
  readonly upkeep: Timer;
}

/** A node's lease server and its callers. The decisions are the daemon's; only the engine's queue and store are left out. */
export class Lessor {
  private readonly settings: LeaseSettings;
  private run: Run | undefined;

  constructor(
    private readonly machine: VirtualNode,
    share: Share,
    private readonly holders: Holders,
    private readonly random: Random,
  ) {
    this.settings = {
      ...DEFAULT_LEASE_LIMITS,
      maxTime: LONGEST_LEASE,
      ranges: [],
      exclude: [],
      scopes: [],
      share,
      // Only its digest is compared.
      shares: share.count > 1 ? [share.count] : undefined,
    };
  }

  start(): void {
    const { machine } = this;
    const node = machine.masc as MascNode;
    const { clock } = node;
    const settings = (): LeaseSettings => this.settings;
    const table = new LeaseTable(clock);
    const supplier = mascSupplier(
      node,
      () => machine.settings,
      () => demand,
    );
    const demand: LeaseDemand = new LeaseDemand(table, supplier, clock, settings, () => true);
    const grants = new Grants(table, demand, clock, settings);
    const run = { node, clock, table, grants, supplier, upkeep: clock.timer(() => this.attend()) };
    this.run = run;
    table.absorb({ complete: true, leases: [...machine.disk.leases.values()], ended: [], freed: [] });
    this.spaceChanged();
    supplier.usageChanged();
    const caller = clock.timer(() => {
      this.call(run);
      caller.start((0.5 + 2 * this.random()) * DAY);
    });
    caller.start(this.random() * HOUR);
  }

  /** The events of its node. */
  hear({ kind }: NodeEvent): void {
    if (kind === 'space-changed') this.spaceChanged();
    if (kind === 'problem' || kind === 'problem-ended') this.run?.upkeep.start(0);
  }

  private spaceChanged(): void {
    const { run, holders } = this;
    if (!run || run.node !== this.machine.masc) return;
    const { local, suspended } = run.supplier.space();
    run.table.pool.setSegments(segmentsOf(local, this.settings), this.settings.share);
    for (const lease of this.held(run)) {
      const address = lease.addresses[0] as Address;
      if (run.table.pool.shelfOf(address)) continue;
      const isSuspended = suspended.some((prefix) => contains(rangeOf(prefix), address));
      holders.ended(lease.id, isSuspended ? 'suspended' : 'lost', lease.keep !== undefined);
    }
    run.upkeep.start(1);
  }

  /** Ends and renews what is due. */
  attend(): void {
    const { run } = this;
    if (!run || run.node !== this.machine.masc) return;
    run.grants.followClock(false);
    for (const lease of isPaused(run) ? [] : run.table.takeDue(Infinity))
      this.decide(run, (change) => run.grants.attend(lease, change));
    this.covet(run);
    this.plan(run);
  }

  private call(run: Run): void {
    const { grants, table } = run;
    const leases = [...table.leases.values()];
    const { id, keep } = leases[Math.floor(this.random() * leases.length)] ?? {};
    const [choice, time] = [this.random(), this.time()];
    if (id === undefined || (leases.length < MOST_LEASES && choice < 0.5)) {
      // From any prefix, where the server itself would fill one first.
      const within = table.pool.shelves[Math.floor(this.random() * table.pool.shelves.length)]?.segment;
      const family = within ? familyOf(within.first) : 4;
      const request = { id: this.holders.newId(), family, within, time, keep: this.random() < 0.3 };
      this.decide(run, (change) => grants.request(request, change));
    } else if (choice > 0.85 || !this.holders.has(this.machine.address, id))
      this.decide(run, (change) => grants.release({ id }, change));
    else if (keep === undefined) this.decide(run, (change) => grants.renew({ id }, { time }, change));
    this.covet(run);
    this.plan(run);
  }

  /** Asks for each address that is in use and that this server takes to be free, so that no overlap is missed by luck. */
  private covet(run: Run): void {
    const { pool } = run.table;
    for (const { address } of this.holders.active) {
      if (!pool.shelfOf(address) || pool.holderOf(address)) continue;
      const request = {
        id: this.holders.newId(),
        family: familyOf(address),
        addresses: [address],
        time: DAY,
      };
      this.decide(run, (change) => run.grants.request(request, change));
    }
  }

  private decide(run: Run, decision: (change: Change) => unknown): void {
    const { table, clock, supplier } = run;
    const { holders, machine } = this;
    const change: Change = (before, after, kind) => {
      const { id, addresses, expires } = (after ?? before) as Lease;
      if (after) {
        table.put(after);
        machine.disk.leases.set(id, after);
      } else {
        table.remove(id, true);
        machine.disk.leases.delete(id);
      }
      supplier.usageChanged();
      if (kind !== 'granted' && !holders.has(machine.address, id)) return;
      if (kind === 'granted' || kind === 'renewed')
        holders.given(machine.address, id, addresses[0] as Address, expires - clock.wall());
      else if (kind === 'released') holders.released(id);
      else if (kind === 'expired') holders.ended(id, kind, false);
    };
    try {
      run.grants.followClock(false);
      decision(change);
    } catch (error) {
      if (!(error instanceof LeaseError)) throw error;
    }
  }

  private plan(run: Run): void {
    const { table, clock, upkeep } = run;
    if (table.nextDue < Infinity && !isPaused(run))
      upkeep.start(Math.max(table.nextDue - clock.wall(), 0.001));
  }

  private held({ table }: Run): Lease[] {
    return [...table.leases.values()].filter(({ id }) => this.holders.has(this.machine.address, id));
  }

  private time(): Seconds {
    return Math.ceil(this.random() * 7) * (LONGEST_LEASE / 7);
  }
}

/** Leases that fall due wait until the clock is trusted. */
function isPaused({ table, grants }: Run): boolean {
  return table.unsaved.length === 0 && grants.isClockDoubted;
}

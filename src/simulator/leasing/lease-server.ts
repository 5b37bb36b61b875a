import { type Address, familyOf } from '../../address/address.js';
import type { Prefix } from '../../address/prefix.js';
import { rangeOf } from '../../address/range.js';
import { mascSupplier } from '../../leases/engine/masc-supplier.js';
import { LeaseDemand } from '../../leases/granting/demand.js';
import { Grants } from '../../leases/granting/grants.js';
import { type Lease, LeaseError, type LeaseRequest, type LeaseState } from '../../leases/lease.js';
import {
  DEFAULT_LEASE_LIMITS,
  type LeaseSettings,
  type Share,
  type Supplier,
} from '../../leases/settings.js';
import type { Change } from '../../leases/table/batches.js';
import { LeaseSpace } from '../../leases/table/space.js';
import { LeaseTable } from '../../leases/table/table.js';
import type { NodeEvent } from '../../masc/events.js';
import type { MascNode } from '../../masc/node.js';
import type { Clock, Seconds, Timer } from '../../time/clock.js';
import { DAY, HOUR } from '../../time/duration.js';
import type { Random } from '../../time/random.js';
import { VIRTUAL_EPOCH } from '../virtual-clock.js';
import type { VirtualNode } from '../virtual-node.js';
import { type Holder, type Holders, LONGEST_LEASE } from './holders.js';

const MOST_LEASES = 3;

/** The state of a lease server that lasts from one start of its node to the next stop. */
interface Run {
  readonly node: MascNode;
  readonly clock: Clock;
  readonly table: LeaseTable;
  readonly space: LeaseSpace;
  readonly demand: LeaseDemand;
  readonly grants: Grants;
  readonly supplier: Supplier;
  readonly upkeep: Timer;
  /**
   * This timer repeats `requestUsedAddresses` after a request was refused for an obstacle, such as a clock in doubt. An
   * obstacle can end without any event to say so.
   */
  readonly retry: Timer;
}

/**
 * Simulates a node's lease server and its clients. The decisions are made by the daemon's own code. Only the lease
 * engine's request queue and its store are left out.
 */
export class VirtualLeaseServer {
  /**
   * Since when a client's requests have been refused, in seconds since the start of the run, or undefined if they are
   * not.
   */
  refusedSince: Seconds | undefined;
  private readonly settings: LeaseSettings;
  private run: Run | undefined;

  constructor(
    private readonly machine: VirtualNode,
    share: Share,
    ranges: readonly Prefix[],
    private readonly holders: Holders,
    private readonly random: Random,
  ) {
    this.settings = {
      ...DEFAULT_LEASE_LIMITS,
      maxTime: LONGEST_LEASE,
      ranges: ranges.map(rangeOf),
      exclude: [],
      scopes: [],
      share,
      // Nodes compare only a digest of `shares`, so any value will do that is the same on every node of the domain.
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
    const space = new LeaseSpace(table, clock);
    const [upkeep, retry] = [clock.timer(() => this.attend()), clock.timer(() => this.attend())];
    const run = {
      node,
      clock,
      table,
      space,
      demand,
      grants,
      supplier,
      upkeep,
      retry,
    };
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

  /** Reacts to an event of the MASC node. */
  hear({ kind }: NodeEvent): void {
    if (kind === 'space-changed') this.spaceChanged();
    if (kind === 'problem' || kind === 'problem-ended') this.run?.upkeep.start(0);
  }

  /** Returns the state of a holder's lease, or undefined if the server is down or has no record of the lease. */
  stateOf({ id }: Holder): LeaseState | undefined {
    const lease = this.current?.table.leases.get(id);
    return lease && this.current?.space.stateOf(lease);
  }

  /** Whether the lease's stated end lies ahead by the server's clock, which may have been set since it was granted. */
  isRunning({ id }: Holder): boolean {
    const run = this.current;
    return run !== undefined && (run.table.leases.get(id)?.expires ?? 0) > run.clock.wall();
  }

  /** Why a request for any IPv4 address would be refused now, if it would. */
  refusal(): LeaseError | undefined {
    const run = this.current;
    if (!run) return undefined;
    const request: LeaseRequest = { id: this.holders.newId(), family: 4, time: HOUR };
    const error = this.decide(run, () => run.grants.propose(request, 0));
    run.table.dropOffer(request.id);
    return error;
  }

  /**
   * Acts as an operator who compares the server's leases with what is on air: kept leases that nothing uses are
   * released, and kept leases that the server has lost are entered again. With `isAsked`, the node has reported that
   * leases may be missing, and the operator does the same for leases that are not kept.
   */
  putBack(isAsked: boolean): void {
    const { current: run, holders, machine } = this;
    if (!run) return;
    const { table, clock, grants } = run;
    const unused = [...table.leases.values()].filter(
      ({ id, keep }) => (isAsked || keep !== undefined) && !holders.has(machine.address, id),
    );
    for (const { id } of unused) this.decide(run, (change) => grants.release({ id }, change));
    const missing = holders.at(machine.address).filter(({ id, isKept, until }) => {
      const known = table.leases.get(id);
      return isKept ? !known : isAsked && (known?.heldUntil ?? 0) < this.wallAt(until) - 1;
    });
    for (const { id, address, isKept, until } of missing) {
      if ((table.leaseOf(address)?.id ?? id) !== id) {
        // The address has since been given to another lease, so the operator moves this holder's equipment off it.
        holders.released(id);
        continue;
      }
      const start = Math.floor(clock.wall());
      const expires = isKept ? start : Math.ceil(this.wallAt(until));
      const keep = isKept ? LONGEST_LEASE : undefined;
      const times = { start, expires, heldUntil: expires, keep };
      const lease = { id, name: undefined, client: undefined, addresses: [address], shared: false, ...times };
      this.decide(run, (change) => change(table.leases.get(id), lease, 'edited'));
    }
    if (missing.length > 0) this.spaceChanged();
  }

  /** The running server, or undefined while its machine is down or paused. */
  private get current(): Run | undefined {
    return this.run?.node === this.machine.running ? this.run : undefined;
  }

  /** Converts a time since the start of the run to the time on this server's wall clock. */
  private wallAt(time: Seconds): Seconds {
    return VIRTUAL_EPOCH + time + this.machine.skew;
  }

  private spaceChanged(): void {
    const { current: run, holders } = this;
    if (!run) return;
    run.space.update(run.supplier.space(), this.settings, false);
    for (const lease of this.held(run)) {
      const state = run.space.stateOf(lease);
      if (state === 'lost' || state === 'suspended') holders.ended(lease.id, state);
    }
    run.upkeep.start(1);
  }

  /** Expires or renews the leases that are due, and schedules the next such pass. */
  attend(): void {
    const run = this.current;
    if (!run) return;
    run.grants.followClock(false);
    for (const lease of waitsForClock(run) ? [] : run.table.takeDue(Infinity))
      this.decide(run, (change) => run.grants.attend(lease, change));
    this.requestUsedAddresses(run);
    this.plan(run);
  }

  private call(run: Run): void {
    const { grants, table } = run;
    const leases = [...table.leases.values()];
    const { id, keep } = leases[Math.floor(this.random() * leases.length)] ?? {};
    const [choice, time] = [this.random(), this.time()];
    if (
      id === undefined ||
      this.refusedSince !== undefined ||
      (leases.length < MOST_LEASES && choice < 0.5)
    ) {
      // The client asks for an address in a random prefix. Left to itself, the server would fill one prefix first.
      const list = table.pool.freeLists[Math.floor(this.random() * table.pool.freeLists.length)];
      const within = this.refusedSince === undefined ? list?.segment : undefined;
      const family = within ? familyOf(within.first) : 4;
      // The first lease is always kept, so that every site has some equipment that stays on air.
      const isKept = this.random() < 0.3 || leases.every((lease) => lease.keep === undefined);
      const request = { id: this.holders.newId(), family, within, time, keep: isKept };
      if (this.decide(run, (change) => grants.request(request, change)))
        this.refusedSince ??= run.clock.wall() - this.wallAt(0);
      else this.refusedSince = undefined;
    } else if (choice > 0.85 || !this.holders.has(this.machine.address, id))
      this.decide(run, (change) => grants.release({ id }, change));
    else if (keep === undefined) this.decide(run, (change) => grants.renew({ id }, { time }, change));
    this.requestUsedAddresses(run);
    this.plan(run);
  }

  /**
   * Asks for each address that some holder uses and that this server believes to be free. If the server would grant
   * such an address, the overlap is then found for certain, and not only by chance.
   */
  private requestUsedAddresses(run: Run): void {
    const { pool } = run.table;
    for (const { address } of this.holders.active) {
      if (!pool.freeListOf(address) || pool.holderOf(address)) continue;
      // While leases may be missing, a request that names its address is still granted, since that is how an operator
      // enters a missing lease again. Only the server's own choice is barred. To test that choice, the request then
      // gives a range of one address instead.
      const place =
        run.node.outlook().untrusted === undefined
          ? { addresses: [address] }
          : { within: { first: address, last: address } };
      const request = { id: this.holders.newId(), family: familyOf(address), time: DAY, ...place };
      // A refused request leaves demand for more space behind, which this probe must not do. It gets a name of its own,
      // so that its demand can be dropped without dropping that of other clients.
      const named = { ...request, name: request.id };
      const refusal = this.decide(run, (change) => run.grants.request(named, change));
      if (refusal) run.demand.settle(named);
      if (refusal?.fault === 'obstacle') run.retry.start(HOUR);
    }
  }

  /** Runs one decision of the lease server, and applies its changes. Returns the refusal, if there is one. */
  private decide(run: Run, decision: (change: Change) => unknown): LeaseError | undefined {
    const { table, clock, supplier } = run;
    const { holders, machine } = this;
    const change: Change = (before, after, kind) => {
      const { id, addresses, expires, keep } = (after ?? before) as Lease;
      if (after) {
        table.put(after);
        machine.disk.leases.set(id, after);
      } else {
        table.remove(id, true);
        machine.disk.leases.delete(id);
      }
      // A renewal does not change which addresses are in use, so the MASC node is not told of it. Each such report
      // makes the node review its space, and those reviews take most of a run's time.
      if (kind !== 'renewed') supplier.usageChanged();
      if (kind !== 'granted' && !holders.has(machine.address, id)) return;
      if (kind === 'granted' || kind === 'renewed')
        holders.given(
          machine.address,
          id,
          addresses[0] as Address,
          expires - clock.wall(),
          keep !== undefined,
        );
      else if (kind === 'released') holders.released(id);
      else if (kind === 'expired') holders.ended(id, kind);
    };
    try {
      run.grants.followClock(false);
      decision(change);
      return undefined;
    } catch (error) {
      if (error instanceof LeaseError) return error;
      throw error;
    }
  }

  private plan(run: Run): void {
    const { table, clock, upkeep } = run;
    if (table.nextDue < Infinity && !waitsForClock(run))
      upkeep.start(Math.max(table.nextDue - clock.wall(), 0.001));
  }

  private held({ table }: Run): Lease[] {
    return [...table.leases.values()].filter(({ id }) => this.holders.has(this.machine.address, id));
  }

  private time(): Seconds {
    return Math.ceil(this.random() * 7) * (LONGEST_LEASE / 7);
  }
}

/** Whether leases that fall due must wait, because the node's clock is in doubt. */
function waitsForClock({ table, grants }: Run): boolean {
  return table.unsaved.length === 0 && grants.isClockDoubted;
}

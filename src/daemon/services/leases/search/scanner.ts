// The scanner goes through all leases in short time slices, so that a search does not hold up the MASC sessions. There
// is no index: it would take more memory than a large daemon has to spare, and a pass over 100,000 leases takes a few
// hundredths of a second.

import { setImmediate } from 'node:timers/promises';
import { type Address, offset } from '../../../../address/address.js';
import { contains, lengthOf, type Range } from '../../../../address/range.js';
import type { LeaseEngine } from '../../../../leases/engine/engine.js';
import type { Lease } from '../../../../leases/lease.js';
import type { LeaseTable } from '../../../../leases/table/table.js';
import { monotonic } from '../../../../system/clock.js';
import type { Seconds } from '../../../../time/clock.js';
import { runSlice } from '../../../../time/slices.js';
import { SerialQueue } from '../../../../time/task-queue.js';
import { Refusal } from '../../../host/api/request.js';
import { refuse } from '../refusal.js';

const SLICE: Seconds = 0.004;
/**
 * A pass over the leases checks whether its time slice is over after this many units of work. Each address of a lease
 * is one unit, and so is each 256 characters of its details.
 */
const WORK_PER_CLOCK_READ = 128;
/** Results are sorted in runs of at most this many leases, so that sorting one run fits in a time slice. */
const RUN = 4096;
/**
 * At most this many addresses are looked up one by one, which fits in a time slice. A larger range is searched by a
 * pass over all leases.
 */
const MAX_PROBES = 65_536;

/**
 * A `Requester` is the client that waits for a search, usually as its ServerResponse. The search is abandoned once
 * `destroyed` is true.
 */
export interface Requester {
  readonly destroyed: boolean;
}

export type Filter = (lease: Lease) => boolean;

interface Query {
  readonly filters: readonly Filter[];
  readonly within?: Range;
  /** If `after` is set, the query matches only leases whose first address is higher than `after`. */
  readonly after?: Address;
  readonly limit?: number;
}

/**
 * Returns the key by which leases are sorted, which is the lease's first address. It never changes, and no two leases
 * have the same.
 */
export function firstAddressOf(lease: Lease): Address {
  return lease.addresses[0] as Address;
}

const scanners = new WeakMap<LeaseEngine, Scanner>();

export class Scanner {
  /**
   * Passes over the leases run one at a time. Otherwise the time slices of many clients would add up to a long stall,
   * and each would hold a copy of the list of leases.
   */
  private readonly passes = new SerialQueue();

  /**
   * Every pass copies the leases into this same array, because the garbage collector would let large discarded arrays
   * pile up for a long time.
   */
  private readonly list: (Lease | undefined)[] = [];

  private constructor(readonly engine: LeaseEngine) {}

  static of(engine: LeaseEngine): Scanner {
    const scanner = scanners.get(engine) ?? new Scanner(engine);
    scanners.set(engine, scanner);
    return scanner;
  }

  /** Returns the current leases that match the query, sorted by their first address. */
  find({ filters, within, after, limit = Infinity }: Query, requester: Requester): Promise<Lease[]> {
    return this.pass(within && [within], requester, async (leases) => {
      const runs: Lease[][] = [];
      let run: Lease[] = [];
      /**
       * Once `end` is set, `limit` matches have been found at or below that address, so leases above it are skipped.
       */
      let end: Address | undefined;
      const isInside = (address: Address): boolean => !within || contains(within, address);
      await inSlices(leases, requester, (lease) => {
        const place = firstAddressOf(lease);
        if ((after !== undefined && place <= after) || (end !== undefined && place > end)) return;
        if (within && !lease.addresses.some(isInside)) return;
        for (const filter of filters) if (!filter(lease)) return;
        if (!this.engine.isCurrent(lease) || run.push(lease) < Math.min(RUN, 2 * limit)) return;
        run.sort(byFirstAddress);
        if (run.length === 2 * limit) {
          run.length = limit;
          end = firstAddressOf(run[limit - 1] as Lease);
        } else {
          runs.push(run);
          run = [];
        }
      });
      return merged([...runs, run.sort(byFirstAddress)], limit);
    });
  }

  /**
   * Visits, in no particular order, each current lease that has an address in `ranges`. Other leases may be visited
   * too.
   */
  each(ranges: readonly Range[], requester: Requester, visit: (lease: Lease) => void): Promise<void> {
    return this.pass(ranges, requester, (leases) =>
      inSlices(leases, requester, (lease) => this.engine.isCurrent(lease) && visit(lease)),
    );
  }

  /**
   * Calls `read` with the lease table once the table is up to date with the store. A failure of the store becomes the
   * API's refusal.
   */
  look<T>(read: (table: LeaseTable) => T): Promise<T> {
    return this.engine.look(read).catch(refuse);
  }

  /** Runs `work` on a snapshot of the leases, so that it never sees a change that is later rolled back. */
  private pass<T>(
    ranges: readonly Range[] | undefined,
    requester: Requester,
    work: (leases: readonly Lease[]) => Promise<T>,
  ): Promise<T> {
    return this.passes.run(async () => {
      throwIfClientLeft(requester);
      const { list } = this;
      try {
        return await work(await this.look((table) => leasesIn(table, ranges) ?? copied(table, list)));
      } finally {
        if (list[0]) list.fill(undefined);
      }
    });
  }
}

function copied({ leases }: LeaseTable, list: (Lease | undefined)[]): Lease[] {
  list.length = leases.size;
  let at = 0;
  for (const lease of leases.values()) list[at++] = lease;
  return list as Lease[];
}

/**
 * Finds the leases in `ranges` by looking up each address. Returns undefined if a pass over all leases would be
 * quicker.
 */
function leasesIn(table: LeaseTable, ranges: readonly Range[] | undefined): Lease[] | undefined {
  const size = ranges?.reduce((sum, range) => sum + lengthOf(range), 0) ?? Infinity;
  if (!ranges || size > Math.min(MAX_PROBES, table.leases.size / 4)) return undefined;
  const found = new Set<Lease>();
  for (const { first, last } of ranges) {
    for (let address = first; address <= last; address = offset(address, 1)) {
      const lease = table.leaseOf(address);
      if (lease) found.add(lease);
    }
  }
  return [...found];
}

async function inSlices(
  leases: readonly Lease[],
  requester: Requester,
  visit: (lease: Lease) => void,
): Promise<void> {
  let at = 0;
  const step = (): boolean => {
    for (let work = 0; work < WORK_PER_CLOCK_READ && at < leases.length; ) {
      const lease = leases[at++] as Lease;
      visit(lease);
      work += lease.addresses.length + ((lease.details?.length ?? 0) >> 8);
    }
    return at < leases.length;
  };
  while (runSlice(monotonic, SLICE, step)) {
    await setImmediate();
    throwIfClientLeft(requester);
  }
}

function throwIfClientLeft({ destroyed }: Requester): void {
  if (destroyed) throw new Refusal(400, 'the client has left');
}

/** Compares two leases by their first address. Every IPv6 group sorts after every IPv4 group. */
function byFirstAddress(a: Lease, b: Lease): number {
  return firstAddressOf(a) < firstAddressOf(b) ? -1 : 1;
}

/** Merges sorted runs of leases, and returns the first `limit` leases. The runs are used up in the process. */
async function merged(runs: Lease[][], limit: number): Promise<Lease[]> {
  const all = new Array<Lease>(
    Math.min(
      limit,
      runs.reduce((sum, { length }) => sum + length, 0),
    ),
  );
  /**
   * The queue holds the runs in descending order of their lowest lease, and each run is in descending order too. One
   * `pop` thus gives the run with the lowest lease, and a second gives that lease.
   */
  const queue: { place: Address; run: Lease[] }[] = [];
  const enqueue = (run: Lease[]): void => {
    const next = run.at(-1);
    if (!next) return;
    const place = firstAddressOf(next);
    queue.splice(queue.findLastIndex((other) => other.place > place) + 1, 0, { place, run });
  };
  for (const run of runs) enqueue(run.reverse());
  for (let at = 0, head = queue.pop(); head && at < all.length; head = queue.pop()) {
    all[at++] = head.run.pop() as Lease;
    if (at % RUN === 0) await setImmediate();
    enqueue(head.run);
  }
  return all;
}

// Goes through all leases without holding up sessions. There is no index: it would take more memory than a large
// daemon has to spare, and a pass over 100,000 leases takes a few hundredths of a second.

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
/** In small leases. */
const BETWEEN_LOOKS_AT_CLOCK = 128;
/** So many leases are sorted within a slice. */
const RUN = 4096;
/** So many addresses are looked up within a slice. */
const MAX_PROBES = 65_536;

/** Work is dropped once nobody waits for it. A ServerResponse is one. */
export interface Asker {
  readonly destroyed: boolean;
}

export type Filter = (lease: Lease) => boolean;

interface Query {
  readonly filters: readonly Filter[];
  readonly within?: Range;
  /** Only leases whose first address is higher. */
  readonly after?: Address;
  readonly limit?: number;
}

/** Leases are in the order of this. It never changes, and no two leases have the same. */
export function placeOf(lease: Lease): Address {
  return lease.addresses[0] as Address;
}

const scanners = new WeakMap<LeaseEngine, Scanner>();

export class Scanner {
  /** One pass at a time, or many clients would add up to a long slice and to many copies of the list. */
  private readonly passes = new SerialQueue();

  /** Used again by each pass, since the collector lets long lists pile up for a good while. */
  private readonly list: (Lease | undefined)[] = [];

  private constructor(readonly engine: LeaseEngine) {}

  static of(engine: LeaseEngine): Scanner {
    const scanner = scanners.get(engine) ?? new Scanner(engine);
    scanners.set(engine, scanner);
    return scanner;
  }

  /** The listed leases that pass, in order. */
  find({ filters, within, after, limit = Infinity }: Query, asker: Asker): Promise<Lease[]> {
    return this.pass(within && [within], asker, async (leases) => {
      const runs: Lease[][] = [];
      let run: Lease[] = [];
      /** There are enough before this. */
      let end: Address | undefined;
      const isInside = (address: Address): boolean => !within || contains(within, address);
      await inSlices(leases, asker, (lease) => {
        const place = placeOf(lease);
        if ((after !== undefined && place <= after) || (end !== undefined && place > end)) return;
        if (within && !lease.addresses.some(isInside)) return;
        for (const filter of filters) if (!filter(lease)) return;
        if (!this.engine.isCurrent(lease) || run.push(lease) < Math.min(RUN, 2 * limit)) return;
        run.sort(byPlace);
        if (run.length === 2 * limit) {
          run.length = limit;
          end = placeOf(run[limit - 1] as Lease);
        } else {
          runs.push(run);
          run = [];
        }
      });
      return merged([...runs, run.sort(byPlace)], limit);
    });
  }

  /** Visits each listed lease that has an address in `ranges`, and maybe others, in no order. */
  each(ranges: readonly Range[], asker: Asker, visit: (lease: Lease) => void): Promise<void> {
    return this.pass(ranges, asker, (leases) =>
      inSlices(leases, asker, (lease) => this.engine.isCurrent(lease) && visit(lease)),
    );
  }

  /** The table as the store has it now. */
  look<T>(read: (table: LeaseTable) => T): Promise<T> {
    return this.engine.look(read).catch(refuse);
  }

  /** `work` gets the leases of one moment, so it never sees a change that is taken back. */
  private pass<T>(
    ranges: readonly Range[] | undefined,
    asker: Asker,
    work: (leases: readonly Lease[]) => Promise<T>,
  ): Promise<T> {
    return this.passes.run(async () => {
      checkPresence(asker);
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

/** Undefined unless it is quicker to look up each address than to go through all leases. */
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
  asker: Asker,
  visit: (lease: Lease) => void,
): Promise<void> {
  let at = 0;
  const step = (): boolean => {
    for (let work = 0; work < BETWEEN_LOOKS_AT_CLOCK && at < leases.length; ) {
      const lease = leases[at++] as Lease;
      visit(lease);
      work += lease.addresses.length + ((lease.details?.length ?? 0) >> 8);
    }
    return at < leases.length;
  };
  while (runSlice(monotonic, SLICE, step)) {
    await setImmediate();
    checkPresence(asker);
  }
}

function checkPresence({ destroyed }: Asker): void {
  if (destroyed) throw new Refusal(400, 'the client has left');
}

/** Any IPv6 group is above any IPv4 one. */
function byPlace(a: Lease, b: Lease): number {
  return placeOf(a) < placeOf(b) ? -1 : 1;
}

/** The first `limit` of sorted runs, which it empties. */
async function merged(runs: Lease[][], limit: number): Promise<Lease[]> {
  const all = new Array<Lease>(
    Math.min(
      limit,
      runs.reduce((sum, { length }) => sum + length, 0),
    ),
  );
  /** The run with the lowest lease is last, and so is that lease in it. */
  const queue: { place: Address; run: Lease[] }[] = [];
  const enqueue = (run: Lease[]): void => {
    const next = run.at(-1);
    if (!next) return;
    const place = placeOf(next);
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

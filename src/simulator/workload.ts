import { offset } from '../address/address.js';
import { covers, lengthFor, overlaps, type Prefix, sizeOf } from '../address/prefix.js';
import { aggregate, inside } from '../address/prefix-set.js';
import type { NodeEvent } from '../masc/events.js';
import type { Usage, UsageReport } from '../masc/planning/usage.js';
import type { Clock, Seconds, Timer } from '../time/clock.js';
import type { Random } from '../time/random.js';
import type { Load } from './scenario.js';
import type { VirtualNode } from './virtual-node.js';

/**
 * Simulates applications that ask for blocks of addresses, and the allocation server that serves them from a node's
 * local space. That server runs on a machine of its own, which never fails.
 */
export class Workload implements Usage {
  /** For each request that has been served, when it was made and how many seconds it waited. */
  readonly served: { at: Seconds; waited: Seconds }[] = [];
  /** The time at which each request that is still waiting was made, oldest first. */
  readonly queue: Seconds[] = [];
  /** How many blocks were in use when their prefix expired or was withdrawn. */
  lost = 0;
  private blocks: (Prefix & { until: Seconds })[] = [];
  private readonly arrival: Timer;
  private readonly departure: Timer;

  constructor(
    private readonly load: Load,
    private readonly machine: VirtualNode,
    private readonly clock: Clock,
    private readonly random: Random,
  ) {
    this.arrival = clock.timer(() => this.request());
    this.departure = clock.timer(() => {
      this.blocks.shift();
      this.serve();
    });
    this.arrival.start(load.from + this.interval());
  }

  /** How many addresses are in use. */
  get used(): number {
    return this.blocks.length * this.load.addresses;
  }

  report(): UsageReport[] {
    const { within, addresses } = this.load;
    return [{ within, used: this.used, waiting: this.queue.length * addresses, block: addresses }];
  }

  usedIn(prefix: Prefix): number {
    return inside(this.blocks, prefix).reduce((sum, part) => sum + sizeOf(part), 0);
  }

  /**
   * Reacts to an event of the MASC node. New space is used to serve waiting requests, and the blocks in a prefix that
   * has expired or been withdrawn are counted as lost.
   */
  hear(event: NodeEvent): void {
    if (event.kind === 'space-changed' && this.queue.length > 0) this.serve();
    if (event.kind !== 'prefix-expired' && event.kind !== 'prefix-withdrawn') return;
    const gone = event.kind === 'prefix-expired' ? event.claim : event.prefix;
    const sets = this.machine.masc?.addressSets();
    const held = aggregate([...(sets?.local ?? []), ...(sets?.suspended ?? [])]);
    const kept = this.blocks.filter(
      (block) => !overlaps(block, gone) || held.some((prefix) => covers(prefix, block)),
    );
    if (kept.length === this.blocks.length) return;
    this.lost += this.blocks.length - kept.length;
    this.blocks = kept;
    this.serve();
  }

  /** Serves as many waiting requests as there is room for, and reports the resulting use to the MASC node. */
  serve(): void {
    const now = this.clock.monotonic();
    for (let at = this.queue[0]; at !== undefined; at = this.queue[0]) {
      const block = this.freeBlock();
      if (!block) break;
      this.blocks.push({ ...block, until: now + this.load.lifetime });
      this.served.push({ at, waited: now - at });
      this.queue.shift();
    }
    if (this.blocks[0]) this.departure.start(this.blocks[0].until - now);
    else this.departure.stop();
    this.machine.running?.trackUsage(this);
  }

  private request(): void {
    if (this.clock.monotonic() >= this.load.until) return;
    this.queue.push(this.clock.monotonic());
    this.arrival.start(this.interval());
    this.serve();
  }

  private interval(): Seconds {
    const [shortest, longest] = this.load.interval;
    return shortest + this.random() * (longest - shortest);
  }

  /**
   * Finds a free block in the node's local space. Larger prefixes are filled first and deprecated ones last, each from
   * its start, so that the small and the deprecated ones can empty.
   */
  private freeBlock(): Prefix | undefined {
    const { addresses, within } = this.load;
    const local = this.machine.masc?.addressSets().local ?? [];
    const ranges = [false, true].flatMap((deprecated) =>
      inside(aggregate(local.filter((holding) => holding.deprecated === deprecated)), within).sort(
        (a, b) => a.length - b.length,
      ),
    );
    const taken = new Set(this.blocks.map(({ address }) => address));
    for (const range of ranges) {
      for (let start = 0; start + addresses <= sizeOf(range); start += addresses) {
        const address = offset(range.address, start);
        if (!taken.has(address)) return { address, length: lengthFor(addresses, address) };
      }
    }
    return undefined;
  }
}

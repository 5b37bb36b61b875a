import { formatAddress } from '../../address/text.js';
import type { Seconds } from '../../time/clock.js';
import { formatDuration } from '../../time/duration.js';
import type { Holder, Loss, Witness } from '../leasing/holders.js';
import type { Member } from '../member.js';
import type { Scenario } from '../scenario.js';
import type { VirtualTime } from '../virtual-clock.js';
import type { Conditions } from './conditions.js';
import { atFaultFrom, type Excuse, excusesOf } from './excuses.js';
import type { InvariantName } from './verdict.js';

/** The promise itself, as the holders of leases see it. */
export class LeaseChecks implements Witness {
  private reckoned: Excuse[] | undefined;
  /** The first overlap that each excuse was needed for. */
  private readonly excused = new Map<Excuse, string>();
  private lastReport: Seconds = -Infinity;

  constructor(
    private readonly scenario: Scenario,
    private readonly conditions: Conditions,
    private readonly zones: ReadonlyMap<string, number>,
    private readonly time: VirtualTime,
    private readonly fail: (name: InvariantName, fault: string) => void,
  ) {}

  overlap(first: Holder, second: Holder): void {
    if (this.zones.get(first.server) !== this.zones.get(second.server)) return;
    const { now } = this.time;
    const fault = `${second.server} leased ${formatAddress(second.address)}, which a holder has from ${first.server} for ${this.left(first)} more`;
    const begun = this.excuses.filter((excuse) => excuse.start <= now && excuse.covers(first, second));
    const open = begun.filter(({ end }) => now <= end);
    const excuse = open.find(({ isSilent }) => isSilent) ?? open[0];
    if (!excuse)
      this.fail(begun.some((each) => this.excused.has(each)) ? 'reported-and-healed' : 'leased-once', fault);
    else if (!this.excused.has(excuse)) this.excused.set(excuse, fault);
  }

  loss(holder: Holder, how: Loss): void {
    const { now } = this.time;
    const lapses = how === 'lapsed';
    if (atFaultFrom(this.scenario, holder.server, lapses) <= now) return;
    // A prefix that missed its renewal runs out long after the cause.
    if (
      this.excuses.some(
        ({ start, end, costs }) => start <= now && (lapses || now <= end) && costs?.(holder.server),
      )
    )
      return;
    const what = lapses ? 'is kept, but could not be renewed' : `is ${how} with ${this.left(holder)} to go`;
    this.fail('nothing-lost', `the lease of ${formatAddress(holder.address)} at ${holder.server} ${what}`);
  }

  /** A node has told of a clash or a problem. */
  reported(): void {
    this.lastReport = this.time.now;
  }

  conclude(members: readonly Member[]): void {
    if (this.time.now < this.conditions.quietAt) return;
    for (const [{ isSilent, start }, fault] of this.excused) {
      if (
        isSilent ||
        this.lastReport >= start ||
        members.some(({ machine }) => machine.masc?.problems().length)
      )
        continue;
      this.fail('reported-and-healed', `no node reported that ${fault}`);
    }
  }

  remark(name: InvariantName): string | undefined {
    if (name !== 'leased-once' || this.excused.size === 0) return undefined;
    return `except where nothing could prevent it: ${[...new Set([...this.excused.keys()].map(({ cause }) => cause))].join(', ')}`;
  }

  private get excuses(): Excuse[] {
    this.reckoned ??= excusesOf(this.scenario, this.conditions);
    return this.reckoned;
  }

  private left({ until }: Holder): string {
    return formatDuration(Math.round(until - this.time.now));
  }
}

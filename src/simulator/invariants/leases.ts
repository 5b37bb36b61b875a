import { formatAddress } from '../../address/text.js';
import type { NodeEvent } from '../../masc/events.js';
import type { Seconds } from '../../time/clock.js';
import { formatDuration } from '../../time/duration.js';
import { coincide } from '../history.js';
import type { Holder, Loss } from '../leasing/holders.js';
import type { Member } from '../member.js';
import type { Scenario } from '../scenario.js';
import type { VirtualTime } from '../virtual-clock.js';
import type { Conditions } from './conditions.js';
import type { DemandChecks } from './demand.js';
import { type Excuse, excusesOf } from './excuses.js';
import type { Ledger, View } from './ledger.js';
import { type LossExcuse, lossExcusesOf } from './losses.js';
import type { InvariantName } from './verdict.js';

/**
 * Checks the main promise as the holders of leases see it: no address is given to two holders, and no lease is lost.
 */
export class LeaseChecks {
  private reckoned: Excuse[] | undefined;
  private reckonedLosses: LossExcuse[] | undefined;
  /**
   * For each excuse (a case in which no protocol could prevent an overlap; see excuses.ts) that has applied in this
   * run, a description of the first overlap that it covered.
   */
  private readonly excused = new Map<Excuse, string>();
  private lastReport: Seconds = -Infinity;
  /** When a node last warned that space in use will not be renewed. */
  private lastWarning: Seconds = -Infinity;

  constructor(
    private readonly scenario: Scenario,
    private readonly conditions: Conditions,
    private readonly members: readonly Member[],
    private readonly ledger: Ledger,
    private readonly zones: ReadonlyMap<string, number>,
    private readonly time: VirtualTime,
    private readonly fail: (name: InvariantName, fault: string) => void,
  ) {}

  overlap(first: Holder, second: Holder): void {
    if (this.zones.get(first.server) !== this.zones.get(second.server)) return;
    const { now } = this.time;
    const fault = `${second.server} leased ${formatAddress(second.address)}, which a holder has from ${first.server} ${first.isKept ? 'and keeps' : `for ${this.left(first)} more`}`;
    const begun = this.excuses.filter((excuse) => excuse.start <= now && excuse.covers(first, second));
    const open = begun.filter(({ end }) => now <= end);
    const excuse = open.find(({ isSilent }) => isSilent) ?? open[0];
    if (!excuse)
      this.fail(begun.some((each) => this.excused.has(each)) ? 'reported-and-healed' : 'leased-once', fault);
    else if (!this.excused.has(excuse)) this.excused.set(excuse, fault);
  }

  loss(holder: Holder, how: Loss): void {
    const { now } = this.time;
    const { isConfirmed, recovery, outages } = this.conditions;
    const hasRival = this.ledger.hasRival(this.serverOf(holder), holder.address, recovery);
    if (holder.isKept && hasRival && !isConfirmed) return;
    const costs = (each: Excuse): boolean =>
      each.start <= now && now <= each.end && each.costs?.(holder.server) === true;
    if (!holder.isKept && this.excuses.some(costs)) return;
    const excuse = this.lossExcuse(holder, hasRival);
    const what = holder.isKept ? `is kept, but is ${how}` : `is ${how} with ${this.left(holder)} to go`;
    if (!excuse) this.fail('nothing-lost', `${leaseOf(holder)} ${what}`);
    else if (
      excuse.cause === 'pool-removed' &&
      holder.isKept &&
      this.lastWarning < excuse.start &&
      !outages.some((outage) => coincide(outage, { start: excuse.start, end: now }))
    )
      this.fail('reported-and-healed', `${leaseOf(holder)} ${what} with its pool, and no node gave warning`);
  }

  hear({ machine }: Member, event: NodeEvent): void {
    const { now } = this.time;
    if (event.kind === 'clash' || event.kind === 'problem') this.lastReport = now;
    // Local space that will not be renewed counts as a warning, because the real daemon raises a problem for any leases
    // in such space.
    if (
      (event.kind === 'problem' && event.problem.kind === 'pool-missing') ||
      (event.kind === 'space-changed' && machine.masc?.outlook().ending.length)
    )
      this.lastWarning = now;
  }

  /** Describes a kept lease that is still not active although the network has settled, if there is one. */
  stranded(holders: readonly Holder[], demand: DemandChecks): string | undefined {
    for (const holder of holders.filter(({ isKept }) => isKept)) {
      const member = this.serverOf(holder);
      const state = member.leaseServer?.stateOf(holder);
      if (state === 'active' && member.leaseServer?.isRunning(holder)) continue;
      const cause = this.lossExcuse(holder, false)?.cause;
      const isOperators = cause === 'pool-removed' || cause === 'parent-gone';
      if (isOperators || demand.isRestricted(this.ledger.views.get(member) as View)) continue;
      const what = state === 'active' ? 'past its end' : (state ?? 'missing');
      return `${leaseOf(holder)} is kept, but is still ${what}`;
    }
    return undefined;
  }

  conclude(): void {
    if (this.time.now < this.conditions.quietAt) return;
    for (const [{ isSilent, start }, fault] of this.excused) {
      if (
        isSilent ||
        this.lastReport >= start ||
        this.members.some(({ machine }) => machine.masc?.problems().length)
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

  private lossExcuse(holder: Holder, hasRival: boolean): LossExcuse | undefined {
    const { now } = this.time;
    this.reckonedLosses ??= lossExcusesOf(this.scenario, this.conditions);
    return this.reckonedLosses.find(
      ({ start, end, needsRival, covers }) =>
        start <= now && now <= end && (hasRival || !needsRival) && covers(holder),
    );
  }

  private serverOf({ server }: Holder): Member {
    return this.members.find(({ spec }) => spec.address === server) as Member;
  }

  private left({ until }: Holder): string {
    return formatDuration(Math.round(until - this.time.now));
  }
}

function leaseOf({ address, server }: Holder): string {
  return `the lease of ${formatAddress(address)} at ${server}`;
}

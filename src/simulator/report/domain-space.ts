import type { Family } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import { comparePrefixes, covers, MULTICAST, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import { aggregate, inside, totalSize } from '../../address/prefix-set.js';
import type { AddressSets, Holding } from '../../masc/views.js';
import type { Seconds } from '../../time/clock.js';
import type { Member } from '../member.js';
import { VIRTUAL_EPOCH } from '../virtual-clock.js';
import type { Workload } from '../workload.js';

/**
 * The space that one domain holds in one address family, according to any of its nodes. The figures are worked out
 * again only after a change or an expiry.
 */
export class DomainSpace {
  readonly members: Member[] = [];
  managed: Holding[] = [];
  local: Prefix[] = [];
  held = 0;
  active = 0;
  routes = 0;
  firstSpace: Seconds | undefined;
  private fixed = { wanted: 0, met: 0 };
  private validUntil: Seconds = 0;
  /**
   * The managed and local prefixes that each node last reported. They are kept because a node that is down still holds
   * its space, until that expires.
   */
  private readonly lastSeen = new Map<Member, AddressSets>();

  constructor(
    readonly id: Identifier,
    readonly family: Family,
  ) {}

  has(prefix: Prefix): boolean {
    return overlaps(prefix, MULTICAST[this.family]);
  }

  get workload(): Workload | undefined {
    return this.members.find(({ spec }) => spec.load && this.has(spec.load.within))?.workload;
  }

  /**
   * How many addresses the domain uses itself. The blocks of its `load` come out of the space won for its configured
   * `demand`, so the larger of the two counts, and not their sum.
   */
  get used(): number {
    return Math.min(this.held, Math.max(this.fixed.met, this.workload?.used ?? 0));
  }

  get lacking(): number {
    return Math.max(this.fixed.wanted - this.fixed.met, this.workload?.report()[0]?.waiting ?? 0);
  }

  changed(member: Member, now: Seconds): void {
    const sets = member.machine.masc?.addressSets();
    if (sets) this.lastSeen.set(member, sets);
    if (sets?.managed.some((holding) => this.has(holding))) this.firstSpace ??= now;
    this.validUntil = 0;
  }

  refresh(now: Seconds): void {
    if (now < this.validUntil) return;
    this.validUntil = Infinity;
    const live = (set: 'managed' | 'local'): Holding[] =>
      [...this.lastSeen].flatMap(([{ machine }, sets]) =>
        sets[set].filter((holding) => {
          const end = holding.expires - VIRTUAL_EPOCH - machine.skew;
          if (end > now) this.validUntil = Math.min(this.validUntil, end);
          return end > now && this.has(holding);
        }),
      );
    this.managed = [];
    for (const holding of live('managed').sort(comparePrefixes)) {
      const last = this.managed.at(-1);
      if (!last || !covers(last, holding)) this.managed.push(holding);
    }
    this.local = aggregate(live('local'));
    this.held = totalSize(this.managed);
    this.active = this.managed.filter(({ deprecated }) => !deprecated).length;
    this.routes = aggregate(this.managed).length;
    this.fixed = this.fixedDemand();
  }

  private fixedDemand(): { wanted: number; met: number } {
    let [wanted, met] = [0, 0];
    for (const demand of this.members[0]?.machine.settings.demand ?? []) {
      const [range, size] =
        'prefix' in demand ? [demand.prefix, sizeOf(demand.prefix)] : [demand.within, demand.addresses];
      if (demand.purpose !== 'local' || !this.has(range)) continue;
      wanted += size;
      met += Math.min(size, totalSize(inside(this.local, range)));
    }
    return { wanted, met: Math.min(met, totalSize(this.local)) };
  }
}

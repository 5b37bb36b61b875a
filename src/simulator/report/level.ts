import type { Family } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import { formatPrefix } from '../../address/text.js';
import type { NodeEvent } from '../../masc/events.js';
import type { Shortfall } from '../../masc/views.js';
import type { Seconds } from '../../time/clock.js';
import type { DomainSpace } from './domain-space.js';
import type { Gauges, LevelReport, Sample, Unmet } from './report.js';
import { mean, ratio, spreadOf, sum, waitsOf } from './statistics.js';

/** Gathers the figures of one level of the hierarchy, for one address family. */
export class Level {
  readonly spaces: DomainSpace[] = [];
  private readonly samples: Sample[] = [];
  private readonly mostActive: number[] = [];
  private collisions = 0;
  /**
   * The clashes seen so far. Every node of both domains reports a clash, so each is stored under a key made of its
   * prefix and the two domains, and is counted once.
   */
  private readonly clashes = new Set<string>();
  private readonly causes = new Map<Shortfall['cause'], { example: string; spaces: Set<DomainSpace> }>();

  constructor(
    private readonly level: number,
    readonly family: Family,
    private readonly poolSize: number,
  ) {}

  hear(space: DomainSpace, event: NodeEvent): void {
    if (event.kind === 'collision' && space.has(event.claim)) this.collisions++;
    else if (event.kind === 'shortfall' && space.has(event.shortfall.within))
      this.note(space, event.shortfall);
    else if (event.kind === 'clash' && space.has(event.clash))
      this.clashes.add([formatPrefix(event.clash), space.id, event.clash.domain].sort().join());
  }

  /** Takes one sample of this level's figures. `delegated` says how many addresses each domain's children hold. */
  sample(time: Seconds, delegated: ReadonlyMap<Identifier, number>): void {
    const total = (of: (space: DomainSpace) => number): number => sum(this.spaces, of);
    const held = total((space) => space.held);
    const used = total((space) => space.used);
    // Children that clash hold the same addresses twice, so their total is capped at what the parent has to give.
    const passedOn = total((space) => Math.min(space.held - space.used, delegated.get(space.id) ?? 0));
    const holders = total((space) => Math.sign(space.held));
    this.mostActive.push(this.spaces.reduce((most, { active }) => Math.max(most, active), 0));
    this.samples.push({
      time,
      held,
      used,
      delegated: passedOn,
      utilization: ratio(used + passedOn, held),
      poolShare: held / this.poolSize,
      activePrefixes: ratio(
        total((space) => space.active),
        holders,
      ),
      routes: total((space) => space.routes),
      lacking: total((space) => space.lacking),
      collisions: this.collisions,
      clashes: this.clashes.size,
      blocksLost: total((space) => space.workload?.lost ?? 0),
    });
  }

  report(): LevelReport {
    const { level, family, spaces, samples } = this;
    const { time: end, collisions, clashes, blocksLost } = samples.at(-1) as Sample;
    const first = samples.findIndex(({ time }) => time >= end / 2);
    const steady = (key: keyof Gauges): number | null =>
      mean(samples.slice(first).map((sample) => sample[key]));
    const workloads = spaces.flatMap(({ workload }) => workload ?? []);
    return {
      level,
      family,
      domains: spaces.length,
      steady: {
        held: steady('held') ?? 0,
        used: steady('used') ?? 0,
        delegated: steady('delegated') ?? 0,
        utilization: steady('utilization'),
        poolShare: steady('poolShare') ?? 0,
        activePrefixes: steady('activePrefixes'),
        routes: steady('routes') ?? 0,
        lacking: steady('lacking') ?? 0,
      },
      mostActivePrefixes: Math.max(...this.mostActive.slice(first)),
      collisions,
      clashes,
      blocksLost,
      firstSpace: spreadOf(spaces.flatMap(({ firstSpace }) => firstSpace ?? [])),
      requests: waitsOf(workloads, 0),
      steadyRequests: waitsOf(workloads, end / 2),
      unmet: this.unmet(),
      samples,
    };
  }

  private note(space: DomainSpace, { cause, text }: Shortfall): void {
    const seen = this.causes.get(cause) ?? { example: text, spaces: new Set() };
    seen.spaces.add(space);
    this.causes.set(cause, seen);
  }

  private unmet(): Unmet[] {
    // Each node of a domain reports the same shortfall, so the largest report is taken rather than their sum.
    const lackOf = (space: DomainSpace, cause: Shortfall['cause']): number =>
      Math.max(
        0,
        ...space.members
          .flatMap(({ machine }) => machine.masc?.status().shortfalls ?? [])
          .filter((shortfall) => shortfall.cause === cause && space.has(shortfall.within))
          .map(({ addresses }) => addresses),
      );
    return [...this.causes].map(([cause, { example, spaces }]) => {
      const lacks = [...spaces].map((space) => lackOf(space, cause));
      const [domainsAtEnd, addressesAtEnd] = [sum(lacks, Math.sign), sum(lacks, Number)];
      return { cause, example, domains: spaces.size, domainsAtEnd, addressesAtEnd };
    });
  }
}

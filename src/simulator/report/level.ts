import type { Family } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import { formatPrefix } from '../../address/text.js';
import type { NodeEvent } from '../../masc/events.js';
import type { Shortfall } from '../../masc/views.js';
import type { Seconds } from '../../time/clock.js';
import type { Account } from './account.js';
import type { Gauges, LevelReport, Sample, Unmet } from './report.js';
import { mean, ratio, spreadOf, sum, waitsOf } from './statistics.js';

/** Gathers the figures of one level of the hierarchy in one family. */
export class Level {
  readonly accounts: Account[] = [];
  private readonly samples: Sample[] = [];
  private readonly mostActive: number[] = [];
  private collisions = 0;
  /** Each node of both domains reports the same clash. */
  private readonly clashes = new Set<string>();
  private readonly causes = new Map<Shortfall['cause'], { example: string; accounts: Set<Account> }>();

  constructor(
    private readonly level: number,
    readonly family: Family,
    private readonly poolSize: number,
  ) {}

  hear(account: Account, event: NodeEvent): void {
    if (event.kind === 'collision' && account.has(event.claim)) this.collisions++;
    else if (event.kind === 'shortfall' && account.has(event.shortfall.within))
      this.note(account, event.shortfall);
    else if (event.kind === 'clash' && account.has(event.clash))
      this.clashes.add([formatPrefix(event.clash), account.id, event.clash.domain].sort().join());
  }

  /** `delegated` has the addresses that each domain's children hold. */
  sample(time: Seconds, delegated: ReadonlyMap<Identifier, number>): void {
    const total = (of: (account: Account) => number): number => sum(this.accounts, of);
    const held = total((account) => account.held);
    const used = total((account) => account.used);
    // Children that clash hold the same addresses twice.
    const passedOn = total((account) =>
      Math.min(account.held - account.used, delegated.get(account.id) ?? 0),
    );
    const holders = total((account) => Math.sign(account.held));
    this.mostActive.push(this.accounts.reduce((most, { active }) => Math.max(most, active), 0));
    this.samples.push({
      time,
      held,
      used,
      delegated: passedOn,
      utilization: ratio(used + passedOn, held),
      poolShare: held / this.poolSize,
      activePrefixes: ratio(
        total((account) => account.active),
        holders,
      ),
      routes: total((account) => account.routes),
      lacking: total((account) => account.lacking),
      collisions: this.collisions,
      clashes: this.clashes.size,
      blocksLost: total((account) => account.workload?.lost ?? 0),
    });
  }

  report(): LevelReport {
    const { level, family, accounts, samples } = this;
    const { time: end, collisions, clashes, blocksLost } = samples.at(-1) as Sample;
    const first = samples.findIndex(({ time }) => time >= end / 2);
    const steady = (key: keyof Gauges): number | null =>
      mean(samples.slice(first).map((sample) => sample[key]));
    const workloads = accounts.flatMap(({ workload }) => workload ?? []);
    return {
      level,
      family,
      domains: accounts.length,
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
      firstSpace: spreadOf(accounts.flatMap(({ firstSpace }) => firstSpace ?? [])),
      requests: waitsOf(workloads, 0),
      steadyRequests: waitsOf(workloads, end / 2),
      unmet: this.unmet(),
      samples,
    };
  }

  private note(account: Account, { cause, text }: Shortfall): void {
    const seen = this.causes.get(cause) ?? { example: text, accounts: new Set() };
    seen.accounts.add(account);
    this.causes.set(cause, seen);
  }

  private unmet(): Unmet[] {
    // A domain's nodes each report its shortfall, so the largest stands for all.
    const lackOf = (account: Account, cause: Shortfall['cause']): number =>
      Math.max(
        0,
        ...account.members
          .flatMap(({ machine }) => machine.masc?.status().shortfalls ?? [])
          .filter((shortfall) => shortfall.cause === cause && account.has(shortfall.within))
          .map(({ addresses }) => addresses),
      );
    return [...this.causes].map(([cause, { example, accounts }]) => {
      const lacks = [...accounts].map((account) => lackOf(account, cause));
      const [domainsAtEnd, addressesAtEnd] = [sum(lacks, Math.sign), sum(lacks, Number)];
      return { cause, example, domains: accounts.size, domainsAtEnd, addressesAtEnd };
    });
  }
}

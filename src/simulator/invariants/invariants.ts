import { formatPrefix } from '../../address/text.js';
import type { NodeEvent } from '../../masc/events.js';
import type { Problem } from '../../masc/views.js';
import { ErrorCode } from '../../masc/wire/errors.js';
import { formatDuration, HOUR } from '../../time/duration.js';
import { removalOf, zonesOf } from '../history.js';
import type { Holders } from '../leasing/holders.js';
import type { Member } from '../member.js';
import type { Scenario } from '../scenario.js';
import { VIRTUAL_EPOCH, type VirtualTime } from '../virtual-clock.js';
import { type Conditions, conditionsOf } from './conditions.js';
import { DemandChecks } from './demand.js';
import { LapseChecks } from './lapses.js';
import { LeaseChecks } from './leases.js';
import { Ledger } from './ledger.js';
import { brokenInvariant } from './node-state.js';
import { type Check, INVARIANTS, type InvariantName, LEASE_INVARIANTS, type Verdict } from './verdict.js';

/** The checks that are made only once the faults are over, and only if the nodes resolve clashes automatically. */
const WHEN_SETTLED: readonly InvariantName[] = [
  'clashes-resolved',
  'demand-met',
  'nothing-lapsed',
  'grants-again',
];

/**
 * Watches a run from outside. At every change it checks that nothing forbidden has happened, such as an overlap. Once
 * the faults are over, it checks that the network has recovered, for example that demand is met.
 */
export class Invariants {
  readonly leases: LeaseChecks;
  readonly lapses: LapseChecks;
  private readonly conditions: Conditions;
  private readonly ledger: Ledger;
  private readonly failures = new Map<InvariantName, Check>();
  /** How many problems each node has raised in the latest hour in which it raised one. */
  private readonly raised = new Map<Member, { hour: number; count: number }>();
  /** The number of calls of `look` that are left before a node's inner state is checked again. */
  private looksUntilStateCheck = 0;

  constructor(
    private readonly scenario: Scenario,
    private readonly members: readonly Member[],
    private readonly holders: Holders,
    private readonly time: VirtualTime,
  ) {
    this.conditions = conditionsOf(scenario);
    const zones = zonesOf(scenario);
    this.ledger = new Ledger(members, zones, () => VIRTUAL_EPOCH + time.now);
    this.lapses = new LapseChecks(scenario, this.conditions, members, holders, time);
    this.leases = new LeaseChecks(
      scenario,
      this.conditions,
      members,
      this.ledger,
      zones,
      time,
      (name, fault) => this.expect(name, fault),
    );
  }

  get hasFailed(): boolean {
    return this.failures.size > 0;
  }

  hear(member: Member, event: NodeEvent): void {
    if (event.kind === 'space-changed') this.look(member);
    if (event.kind === 'claim-sent' && !event.renewal)
      this.expect('lapsed-last', this.lapses.needless(member, event.claim));
    if (member.leaseServer || event.kind !== 'space-changed') this.leases.hear(member, event);
    if (event.kind === 'problem') this.expect('flooding-stops', this.flapping(member, event.problem));
    const isError =
      event.kind === 'notification' && event.direction === 'sent' && event.code !== ErrorCode.CEASE;
    if (isError && this.time.now >= this.conditions.settledAt) {
      this.expect('errors-stop', `${member.spec.name} sent ${event.text}`);
    }
  }

  look(member: Member): void {
    if (!member.machine.masc && this.time.now >= removalOf(this.scenario, member.spec.address))
      this.ledger.retire(member);
    if (--this.looksUntilStateCheck < 0) this.checkState(member);
    const gained = this.ledger.update(member);
    const { safeUntil, settledAt } = this.conditions;
    this.expect('nested', this.ledger.stray(member));
    if (gained && this.time.now < safeUntil) this.expect('disjoint', this.ledger.overlap(member));
    else if (gained && this.time.now >= settledAt && this.isAutomatic)
      this.expect('clashes-resolved', this.ledger.overlap(member));
  }

  floodedWithoutEnd(): void {
    this.expect('flooding-stops', 'the nodes exchange messages without end');
  }

  conclude(): Verdict {
    const { safeUntil, settledAt, settling } = this.conditions;
    const { now } = this.time;
    if (!this.hasFailed) for (const member of this.members) this.checkState(member);
    const endedEarly = this.hasFailed;
    const isSettled = now >= settledAt && !endedEarly;
    if (isSettled && this.isAutomatic) {
      const managed = this.ledger.managedByDomain();
      for (const member of this.members) this.expect('nested', this.ledger.stray(member, managed));
      this.expect('clashes-resolved', this.ledger.anyOverlap() ?? this.openClash());
      const demand = new DemandChecks(this.ledger, now, settling);
      this.expect('demand-met', demand.unmet());
      this.expect('nothing-lost', this.leases.stranded(this.holders.active, demand));
      this.expect('nothing-lapsed', this.lapses.lingering(this.ledger, demand, settling / 2));
      this.expect('grants-again', demand.refusing());
    }
    if (!endedEarly) this.leases.conclude();
    if (!endedEarly) this.expect('flooding-stops', this.stillCirculating());

    const unsettled = this.conditions.unmended ?? `the run would have to last ${formatDuration(settledAt)}`;
    const judge = (name: InvariantName): Check => {
      const check = (result: Check['result'], detail?: string): Check => ({
        name,
        result,
        ...(detail && { detail }),
      });
      if (endedEarly) return check('skipped', 'the run ended at the first failure');
      if (name === 'nested' || name === 'flooding-stops') return check('passed');
      if (name in LEASE_INVARIANTS && !WHEN_SETTLED.includes(name))
        return check('passed', this.leases.remark(name));
      if (name === 'disjoint') {
        const cause = 'outages, delay and skew could outlast the waiting period';
        if (safeUntil <= 0) return check('skipped', cause);
        return check(
          'passed',
          safeUntil < now ? `until ${formatDuration(safeUntil)}, when ${cause}` : undefined,
        );
      }
      if (!isSettled) return check('skipped', unsettled);
      return WHEN_SETTLED.includes(name) && !this.isAutomatic
        ? check('skipped', 'clashes are left to the operator')
        : check('passed');
    };
    const hasLeases = this.members.some(({ leaseServer }) => leaseServer);
    const checks = (Object.keys(INVARIANTS) as InvariantName[])
      .filter((name) => hasLeases || !(name in LEASE_INVARIANTS))
      // The nodes' inner state says nothing about a user's scenario, so a report names that check only if it fails.
      .filter((name) => name !== 'consistent-state' || this.failures.has(name))
      .map((name) => this.failures.get(name) ?? judge(name));
    return { seed: this.scenario.seed, ok: !this.hasFailed, checks };
  }

  /**
   * Checks a node's inner data structures. That walks all of its caches, so the larger they are, the more calls of
   * `look` pass before the next such check.
   */
  private checkState({ machine: { masc }, spec }: Member): void {
    if (!masc) return;
    const fault = brokenInvariant(masc.context);
    this.expect('consistent-state', fault && `${spec.name}: ${fault}`);
    this.looksUntilStateCheck = 20 + 2 * masc.context.spaces.size;
  }

  private get isAutomatic(): boolean {
    return this.members.every(({ spec }) => spec.settings.clashResolution === 'automatic');
  }

  private expect(name: InvariantName, fault: string | undefined): void {
    if (fault && !this.failures.has(name))
      this.failures.set(name, { name, result: 'failed', detail: fault, at: this.time.now });
  }

  /**
   * Counts a problem that a node raises, and describes the fault if it raises too many in an hour. Nodes that keep
   * undoing each other's state raise problems far more often than sessions are redialled.
   */
  private flapping(member: Member, { kind }: Problem): string | undefined {
    const { peers, timers } = member.machine.settings;
    const hour = Math.floor(this.time.now / HOUR);
    const last = this.raised.get(member);
    const count = last?.hour === hour ? last.count + 1 : 1;
    this.raised.set(member, { hour, count });
    const most = (peers.length + 1) * (20 + HOUR / timers.connectRetry);
    return count > most
      ? `${member.spec.name} raises and ends the problem "${kind}" again and again`
      : undefined;
  }

  private openClash(): string | undefined {
    for (const { machine, spec } of this.members) {
      const [clash] = machine.masc?.clashes() ?? [];
      if (clash) return `${spec.name} still has a clash on ${formatPrefix(clash)}`;
    }
    return undefined;
  }

  /**
   * Checks that flooding ends. With their timers stopped the nodes originate no claims, so those in flight must die
   * out.
   */
  private stillCirculating(): string | undefined {
    const { scenario, members, time } = this;
    if (
      scenario.faults.some(
        (fault) =>
          'duration' in fault &&
          fault.duration < Infinity &&
          fault.at <= time.now &&
          fault.at + fault.duration >= time.now - this.conditions.crossing,
      )
    ) {
      return undefined;
    }
    const sent = (): number =>
      members
        .flatMap(({ machine }) => machine.masc?.peers() ?? [])
        .reduce((sum, peer) => sum + peer.sent.update, 0);
    for (const { machine } of members) machine.freeze();
    time.run(4 * this.conditions.crossing);
    const before = sent();
    time.run(this.conditions.crossing);
    return sent() > before ? 'claims still circulate though no node originates any' : undefined;
  }
}

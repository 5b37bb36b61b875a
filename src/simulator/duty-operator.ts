import type { Identifier } from '../address/identifier.js';
import { CommandError } from '../masc/command-error.js';
import type { MascNode } from '../masc/node.js';
import { allSettings, removalOf, wrongTimes } from './history.js';
import type { Holders } from './leasing/holders.js';
import type { Member } from './member.js';
import type { Scenario } from './scenario.js';
import type { VirtualTime } from './virtual-clock.js';

/** The person who looks at every node once in each `responseTime`, and does what its problems ask. */
export class DutyOperator {
  private readonly domains: ReadonlySet<Identifier>;
  private readonly hasWrongClocks: boolean;
  /** The domains that are to be forgotten even while they still hold space. */
  private readonly writtenOff = new Set<Identifier>();

  constructor(
    private readonly scenario: Scenario,
    private readonly members: readonly Member[],
    private readonly holders: Holders,
    private readonly time: VirtualTime,
  ) {
    this.domains = new Set(allSettings(scenario).map(({ domain }) => domain));
    this.hasWrongClocks = scenario.nodes.some((node) => wrongTimes(scenario, node).length > 0);
    const timer = time.clock().timer(() => {
      if (time.now >= scenario.duration) return;
      this.round();
      timer.start(scenario.responseTime);
    });
    if (scenario.faults.length > 0 || this.hasWrongClocks) timer.start(scenario.responseTime);
  }

  forget(domain: Identifier): void {
    this.writtenOff.add(domain);
    this.forgetGone();
  }

  private round(): void {
    for (const member of this.members) {
      const node = member.machine.running;
      if (!node) continue;
      if (node.clock.doubt) this.checkClock(member, node);
      else {
        const isUntrusted = node.outlook().untrusted !== undefined;
        member.lessor?.putBack(isUntrusted);
        if (isUntrusted) command(() => node.trustLeases());
      }
    }
    this.forgetGone();
  }

  /** Connected nodes whose clocks are all right must end their doubts by themselves, so they get no help. */
  private checkClock({ machine }: Member, node: MascNode): void {
    const isRight = Math.abs(machine.skew) <= machine.settings.timers.clockSkew / 2;
    const isAlone = node.peers().every(({ sessions }) => sessions.length === 0);
    if (isRight && (isAlone || this.hasWrongClocks)) command(() => node.trustClock());
  }

  /** Runs `forget` for each domain that is no more, on one node of each domain that has something to free. */
  private forgetGone(): void {
    const gone = new Set(this.domains);
    for (const { spec, machine } of this.members)
      if (this.time.now < removalOf(this.scenario, spec.address)) gone.delete(machine.settings.domain);
    for (const domain of gone) {
      const done = new Set<Identifier>();
      for (const { machine } of this.members) {
        const node = machine.running;
        const found = node && !done.has(machine.settings.domain) && command(() => node.forget(domain, true));
        if (!found) continue;
        const { held, lapsed, wasAwaited } = found;
        if (!wasAwaited && lapsed.length === 0 && !(held.length > 0 && this.writtenOff.has(domain))) continue;
        this.switchOff(domain);
        command(() => node.forget(domain));
        done.add(machine.settings.domain);
      }
    }
  }

  /** The operator makes sure that nothing of a domain is on air before its space is freed. */
  private switchOff(domain: Identifier): void {
    for (const { spec, machine } of this.members)
      if (machine.settings.domain === domain)
        for (const { id } of this.holders.at(spec.address)) this.holders.released(id);
  }
}

/** Undefined if the node refuses. The operator then tries again on the next round. */
function command<T>(run: () => T): T | undefined {
  try {
    return run();
  } catch (error) {
    if (error instanceof CommandError) return undefined;
    throw error;
  }
}

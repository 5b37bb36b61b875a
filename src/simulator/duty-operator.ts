import type { Identifier } from '../address/identifier.js';
import { CommandError } from '../masc/command-error.js';
import type { MascNode } from '../masc/node.js';
import { allSettings, removalOf, wrongTimes } from './history.js';
import type { Holders } from './leasing/holders.js';
import type { Member } from './member.js';
import type { Scenario } from './scenario.js';
import type { VirtualTime } from './virtual-clock.js';

/** A simulated operator, who looks at every node once per `responseTime` and does what the node's problems advise. */
export class DutyOperator {
  private readonly domains: ReadonlySet<Identifier>;
  private readonly hasWrongClocks: boolean;
  /** The domains that a `forget` fault has named. The operator frees their space without waiting for it to run out. */
  private readonly toForget = new Set<Identifier>();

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
    this.toForget.add(domain);
    this.forgetGone();
  }

  private round(): void {
    for (const member of this.members) {
      const node = member.machine.running;
      if (!node) continue;
      if (node.clock.doubt) this.checkClock(member, node);
      else {
        const isUntrusted = node.outlook().untrusted !== undefined;
        member.leaseServer?.putBack(isUntrusted);
        if (isUntrusted) command(() => node.trustLeases());
      }
    }
    this.forgetGone();
  }

  /**
   * Runs `trust clock` on a node whose clock is right, if that node has no session or the scenario has a wrong clock.
   * Otherwise the nodes must end their doubts by themselves, and the operator does not help.
   */
  private checkClock({ machine }: Member, node: MascNode): void {
    const isRight = Math.abs(machine.skew) <= machine.settings.timers.clockSkew / 2;
    const isAlone = node.peers().every(({ sessions }) => sessions.length === 0);
    if (isRight && (isAlone || this.hasWrongClocks)) command(() => node.trustClock());
  }

  /**
   * Runs `forget` for each domain that has been removed or renumbered. The command is given to one node of each
   * remaining domain that still keeps space for the vanished one, or still waits to hear from it.
   */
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
        if (!wasAwaited && lapsed.length === 0 && !(held.length > 0 && this.toForget.has(domain))) continue;
        this.switchOff(domain);
        command(() => node.forget(domain));
        done.add(machine.settings.domain);
      }
    }
  }

  /** Switches off all equipment of a domain, as an operator must before freeing that domain's space. */
  private switchOff(domain: Identifier): void {
    for (const { spec, machine } of this.members)
      if (machine.settings.domain === domain)
        for (const { id } of this.holders.at(spec.address)) this.holders.released(id);
  }
}

/**
 * Runs an operator's command, and returns undefined if the node refuses it. The operator tries again on the next round.
 */
function command<T>(run: () => T): T | undefined {
  try {
    return run();
  } catch (error) {
    if (error instanceof CommandError) return undefined;
    throw error;
  }
}

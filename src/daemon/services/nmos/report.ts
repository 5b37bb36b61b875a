// Reports on NMOS to the operator, through log events, standing problems and metrics.
import { printable } from '../../../address/printable.js';
import { formatAddress } from '../../../address/text.js';
import type { Controller } from '../../../nmos/controller.js';
import type { NmosEvent } from '../../../nmos/host.js';
import { titleOf } from '../../../nmos/inventory.js';
import { SENDER_STATES, type SenderState } from '../../../nmos/states.js';
import type { Seconds, Timer } from '../../../time/clock.js';
import type { Report } from '../../host/events.js';
import { counter, gauge, type Metric } from '../../host/metrics.js';
import { lasting, type Problem } from '../../host/problems.js';
import type { Daemon } from '../../host/service.js';
import type { NmosClient } from './http/client.js';
import type { Registries } from './registry/registries.js';

/**
 * At most `lines` events are logged one by one in each `period` of seconds. The rest are summed up in one line when the
 * period ends. An operator's move of a sender is always logged, and is not counted.
 */
const LOG = { lines: 20, period: 10 };
const REGISTRY_GRACE: Seconds = 10;

/**
 * The sender states that need an operator, and the seconds that each may last before it is a problem. Senders pass
 * briefly through most of them during a reboot or a salvo of switches.
 */
const TROUBLE: Partial<Record<SenderState, Seconds>> = {
  contested: 0,
  conflict: 10,
  astray: 10,
  unreachable: 30,
  waiting: 90,
};

export class Reporter {
  private readonly totals = { assigned: 0, moved: 0, contested: 0, failed: 0 };
  private readonly unlogged = new Map<NmosEvent['kind'], number>();
  private lines = 0;
  private readonly timer: Timer;
  private readonly registryProblems: () => Problem<'nmos'>[];
  private readonly tokenProblems: () => Problem<'nmos'>[];

  constructor(
    private readonly daemon: Daemon,
    private readonly controller: Controller,
    private readonly registries: Registries,
    client: Pick<NmosClient, 'checkTokens'>,
  ) {
    this.timer = daemon.clock.timer(() => this.sumUp());
    this.registryProblems = lasting(daemon.clock, REGISTRY_GRACE, () =>
      registries.statuses().flatMap(({ url, problem }) =>
        problem === undefined
          ? []
          : {
              kind: 'nmos' as const,
              subject: url,
              text: `The NMOS registry ${url} is not followed in full: ${problem.replace(/\.$/, '')}. Senders keep their leases. Mend it, or correct nmos.registries.`,
            },
      ),
    );
    this.tokenProblems = lasting(daemon.clock, REGISTRY_GRACE, () => {
      const failure = client.checkTokens();
      const text = `Only NMOS registries and devices that need no token can be reached: ${failure}.`;
      return failure ? [{ kind: 'nmos' as const, subject: 'nmos.auth', text }] : [];
    });
  }

  note(event: NmosEvent): void {
    const { kind, id, label } = event;
    this.totals[kind]++;
    if (!this.timer.running) this.timer.start(LOG.period);
    if (kind !== 'moved' && ++this.lines > LOG.lines) {
      this.unlogged.set(kind, (this.unlogged.get(kind) ?? 0) + 1);
      return;
    }
    const addresses = 'groups' in event ? event.groups.map(formatAddress) : undefined;
    const who = printable(`the NMOS sender ${JSON.stringify(label)} (${id})`);
    const text =
      event.kind === 'assigned'
        ? `Set ${who} to ${addresses?.join(', ')}`
        : event.kind === 'moved'
          ? `Moved ${who} to ${addresses?.join(', ')}, for ${event.by}`
          : event.kind === 'failed'
            ? `Trouble with ${who}: ${event.error}`
            : `Gave up on ${who}, as it does not stay on its groups`;
    this.say(`nmos-${kind}`, addresses ? 'info' : 'warn', text, { sender: id, label, addresses });
  }

  /**
   * Returns the standing problems. Senders in trouble give one problem for each state, however many senders are in that
   * state.
   */
  problems(): Problem<'nmos'>[] {
    const troubled = new Map<SenderState, { count: number; example: string }>();
    for (const { tracked, age } of this.controller.verdicts()) {
      const { state, reason } = tracked.verdict;
      if (age < (TROUBLE[state] ?? Infinity)) continue;
      const found = troubled.get(state);
      if (found) found.count++;
      else troubled.set(state, { count: 1, example: `${titleOf(tracked.sender)}: ${reason}` });
    }
    const senders = [...troubled].map(([state, { count, example }]) => ({
      kind: 'nmos' as const,
      subject: state,
      text: printable(
        count === 1
          ? `An NMOS sender is in the state ${state}, ${example}`
          : `${count} NMOS senders are in the state ${state}; see "mascctl show senders --state ${state}". One is ${example}`,
      ),
    }));
    return [...this.tokenProblems(), ...this.registryProblems(), ...senders];
  }

  metrics(): Metric[] {
    const states = new Map(
      SENDER_STATES.map((state) => [state, state === 'missing' ? this.controller.absent.length : 0]),
    );
    for (const { tracked } of this.controller.verdicts())
      states.set(tracked.verdict.state, (states.get(tracked.verdict.state) ?? 0) + 1);
    return [
      gauge(
        'mascd_nmos_senders',
        'NMOS senders.',
        [...states].map(([state, count]) => [count, { state }]),
      ),
      gauge(
        'mascd_nmos_registry_up',
        "Whether an NMOS registry's lists are complete and current.",
        this.registries.statuses().map(({ url, complete }) => [Number(complete), { registry: url }]),
      ),
      counter(
        'mascd_nmos_changes_total',
        'Outcomes of attempts to set the groups of NMOS senders.',
        Object.entries(this.totals).map(([change, count]) => [count, { change }]),
      ),
    ];
  }

  stop(): void {
    this.timer.stop();
    this.sumUp();
  }

  private sumUp(): void {
    const counts = [...this.unlogged].map(([kind, count]) => `${count} ${kind}`).join(', ');
    const level = this.unlogged.has('failed') || this.unlogged.has('contested') ? 'warn' : 'info';
    if (counts)
      this.say(
        'nmos-summary',
        level,
        `More NMOS senders: ${counts}; see "mascctl show senders"`,
        Object.fromEntries(this.unlogged),
      );
    this.unlogged.clear();
    this.lines = 0;
  }

  private say(name: string, level: Report['level'], text: string, fields: Report['fields']): void {
    this.daemon.events.emit({ kind: 'report', name, level, text, fields });
  }
}

import type { NodeEvent } from '../masc/events.js';
import type { Seconds } from '../time/clock.js';
import { HOUR } from '../time/duration.js';
import { type Random, seededRandom } from '../time/random.js';
import { DutyOperator } from './duty-operator.js';
import { scheduleFaults } from './faults.js';
import { removalOf } from './history.js';
import { Invariants } from './invariants/invariants.js';
import type { Verdict } from './invariants/verdict.js';
import { Holders } from './leasing/holders.js';
import { VirtualLeaseServer } from './leasing/lease-server.js';
import type { Member } from './member.js';
import type { NodeSpec, Scenario } from './scenario.js';
import { VirtualTime } from './virtual-clock.js';
import { VirtualNetwork } from './virtual-network.js';
import { VirtualNode } from './virtual-node.js';
import { Workload } from './workload.js';

/**
 * Runs a scenario: the daemon's own protocol code, wire format included, on a virtual network in seeded virtual time.
 */
export class Simulation {
  readonly time = new VirtualTime();
  readonly network = new VirtualNetwork(this.time);
  readonly random: Random;
  readonly members: readonly Member[];
  readonly holders = new Holders(this.time, {
    granted: (holder) => this.invariants.lapses.granted(holder),
    overlap: (first, second) => this.invariants.leases.overlap(first, second),
    loss: (holder, how) => this.invariants.leases.loss(holder, how),
  });
  private readonly invariants: Invariants;
  private readonly stepsPerHour: number;

  /** `onEvent` is called with every event of every node, including those that occur during construction. */
  constructor(
    readonly scenario: Scenario,
    private readonly onEvent: (member: Member, event: NodeEvent) => void = () => {},
  ) {
    this.random = seededRandom(scenario.seed);
    this.stepsPerHour = stepsPerHour(scenario);
    this.members = scenario.nodes.map((spec) => this.join(spec));
    this.invariants = new Invariants(scenario, this.members, this.holders, this.time);
    const operator = new DutyOperator(scenario, this.members, this.holders, this.time);
    for (const { a, b, delay } of scenario.links) this.network.setDelay(a, b, delay);
    const byAddress = new Map(this.members.map((member) => [member.spec.address, member]));
    scheduleFaults(scenario, this, {
      member: (address) => byAddress.get(address) as Member,
      boot: (member) => this.boot(member),
      changed: (member) => {
        const { address } = member.spec;
        // When a node is removed for good, the equipment that holds its kept leases (those that never end by
        // themselves) is switched off. Other holders go on until their leases end.
        if (this.time.now >= removalOf(scenario, address))
          for (const { id, isKept } of this.holders.at(address)) if (isKept) this.holders.released(id);
        member.leaseServer?.attend();
        this.invariants.look(member);
      },
      forget: ({ machine }) => operator.forget(machine.settings.domain),
    });
    for (const each of this.members) if (!each.spec.startsAt) this.boot(each);
  }

  /** True at the scenario's end, or as soon as an invariant has failed. */
  get isOver(): boolean {
    return this.time.now >= this.scenario.duration || this.invariants.hasFailed;
  }

  /** Runs until `time` seconds after the start. Pausing a run at any time does not change its outcome. */
  runTo(time: Seconds): void {
    const end = Math.min(time, this.scenario.duration);
    const allowed = this.stepsPerHour;
    while (this.time.now < end && !this.invariants.hasFailed) {
      let steps = 0;
      const slice = Math.min(HOUR, end - this.time.now);
      this.time.runUntil(() => ++steps > allowed || this.invariants.hasFailed, slice);
      if (steps > allowed) this.invariants.floodedWithoutEnd();
    }
  }

  /** Runs to the end and makes the final checks. Those checks stop the nodes, so read any figures before this call. */
  finish(): Verdict {
    this.runTo(Infinity);
    return this.invariants.conclude();
  }

  private join(spec: NodeSpec): Member {
    const machine = new VirtualNode(this, spec.address, spec.settings, (event) => {
      this.invariants.hear(member, event);
      this.onEvent(member, event);
      workload?.hear(event);
      leaseServer?.hear(event);
    });
    machine.skew = spec.skew;
    // The simulated clients get a random generator of their own, so that their requests stay the same when a change
    // makes the protocol code draw more or fewer random numbers.
    const requests = seededRandom(this.random() * 2 ** 32);
    const workload = spec.load && new Workload(spec.load, machine, this.time.clock(), requests);
    const leaseServer =
      spec.share && new VirtualLeaseServer(machine, spec.share, spec.ranges ?? [], this.holders, requests);
    const member: Member = { spec, machine, workload, leaseServer };
    return member;
  }

  private boot(member: Member): void {
    member.machine.start();
    member.workload?.serve();
    member.leaseServer?.start();
    this.invariants.look(member);
  }
}

/**
 * Returns the most timer firings that a scenario can need in an hour. More than that means an endless flood of
 * messages.
 */
function stepsPerHour({ nodes }: Scenario): number {
  return nodes.reduce((sum, { settings: { timers, peers }, load }) => {
    const sessions = 20 / (timers.holdTime || Infinity) + 20 / timers.connectRetry;
    const claims = (20 * nodes.length) / Math.min(timers.waitingPeriod, timers.initiateClaimDelay);
    const requests = load ? 20 / (load.interval[0] + load.interval[1]) : 0;
    return sum + (peers.length + 1) * (500 + HOUR * (sessions + claims)) + HOUR * requests;
  }, 0);
}

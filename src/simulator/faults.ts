import type { Seconds } from '../time/clock.js';
import { isSameNode } from './history.js';
import type { Member } from './member.js';
import type { Fault, LinkSpec, Scenario } from './scenario.js';
import type { DiskImage, VirtualWorld } from './virtual-node.js';

interface FaultTarget {
  member(address: string): Member;
  boot(member: Member): void;
  /** Called when a fault on a node starts or ends. The node's clock or settings may have changed, or it may be gone. */
  changed(member: Member): void;
  forget(member: Member): void;
}

/**
 * Sets timers for the nodes that start late, and for the start and end of each fault. If faults overlap, a link or node
 * recovers only when the last of them ends.
 */
export function scheduleFaults(
  { faults, nodes }: Scenario,
  { time, network }: VirtualWorld,
  target: FaultTarget,
): void {
  const images = new Map<Fault, DiskImage>();
  const clock = time.clock();
  const active = new Set<Fault>();
  /** The nodes that have new settings, and cannot reload them until their pause ends. */
  const stale = new Set<Member>();
  const on = (link: LinkSpec): Fault[] =>
    [...active].filter(
      (fault) => 'links' in fault && fault.links.some(({ a, b }) => a === link.a && b === link.b),
    );

  const apply = (fault: Fault, starts: boolean): void => {
    if (starts) active.add(fault);
    else active.delete(fault);
    switch (fault.kind) {
      case 'partition':
        for (const link of fault.links) {
          if (starts) network.cut(link.a, link.b, fault.silent ? 'silent' : 'reset');
          else if (!on(link).some(({ kind }) => kind === 'partition')) network.heal(link.a, link.b);
        }
        break;
      case 'delay':
        for (const link of fault.links) {
          const delays = on(link).map((other) => (other.kind === 'delay' ? other.delay : 0));
          network.setDelay(link.a, link.b, Math.max(link.delay, ...delays));
        }
        break;
      default:
        strike(fault, target.member(fault.node), starts);
    }
  };
  const bootIfDue = (member: Member): void => {
    const { address, startsAt = 0 } = member.spec;
    const isDown = [...active].some(
      (fault) => 'duration' in fault && 'node' in fault && fault.node === address,
    );
    if (!isDown && !member.machine.masc && time.now >= startsAt) target.boot(member);
  };
  const strike = (fault: Extract<Fault, { node: string }>, member: Member, starts: boolean): void => {
    const { machine } = member;
    switch (fault.kind) {
      case 'crash':
        if (starts) machine.crash(fault.losesDisk);
        break;
      case 'stop':
        if (starts) machine.stop();
        break;
      case 'restore':
        machine.stop();
        if (fault.from === fault.node) machine.disk.restore(images.get(fault));
        else machine.disk.replace(images.get(fault));
        break;
      case 'pause':
        if (starts) machine.pause();
        else if (![...active].some((other) => other.kind === 'pause' && other.node === fault.node)) {
          machine.resume();
          member.workload?.serve();
        }
        break;
      case 'upgrade':
        machine.stop();
        machine.disk.toFormat1();
        break;
      case 'forget':
        target.forget(member);
        break;
      case 'reload':
        if (!isSameNode(machine.settings, fault.settings)) {
          machine.stop();
          machine.disk.replace();
        }
        machine.settings = fault.settings;
        stale.add(member);
        break;
      case 'clock-step':
        machine.skew += fault.by;
        break;
    }
    if (!machine.isPaused && stale.delete(member)) machine.masc?.reconfigure(machine.settings);
    bootIfDue(member);
    target.changed(member);
  };
  const at = (when: Seconds, action: () => void): void => {
    if (when < Infinity) clock.timer(action).start(when);
  };
  for (const fault of faults) {
    if (fault.kind === 'restore')
      at(fault.takenAt, () => images.set(fault, target.member(fault.from).machine.disk.image()));
    at(fault.at, () => apply(fault, true));
    if ('duration' in fault) at(fault.at + fault.duration, () => apply(fault, false));
  }
  for (const { address, startsAt } of nodes)
    if (startsAt) at(startsAt, () => bootIfDue(target.member(address)));
}

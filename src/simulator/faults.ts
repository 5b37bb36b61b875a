import type { Seconds } from '../time/clock.js';
import type { Fault, LinkSpec } from './scenario.js';
import type { VirtualNode, VirtualWorld } from './virtual-node.js';

export interface FaultTarget {
  machine(address: string): VirtualNode;
  boot(address: string): void;
  clockStepped(address: string): void;
}

/** Sets timers for the start and end of each fault. Faults may overlap: the last to end restores. */
export function scheduleFaults(
  faults: readonly Fault[],
  { time, network }: VirtualWorld,
  target: FaultTarget,
): void {
  const clock = time.clock();
  const active = new Set<Fault>();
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
      case 'crash':
        if (starts) target.machine(fault.node).crash(fault.losesDisk);
        else if (![...active].some((other) => other.kind === 'crash' && other.node === fault.node))
          target.boot(fault.node);
        break;
      case 'clock-step':
        target.machine(fault.node).skew += fault.by;
        target.clockStepped(fault.node);
        break;
    }
  };
  const at = (when: Seconds, action: () => void): void => clock.timer(action).start(when);
  for (const fault of faults) {
    at(fault.at, () => apply(fault, true));
    if ('duration' in fault) at(fault.at + fault.duration, () => apply(fault, false));
  }
}

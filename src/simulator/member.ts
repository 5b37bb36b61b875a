import type { Lessor } from './leasing/lessor.js';
import type { NodeSpec } from './scenario.js';
import type { VirtualNode } from './virtual-node.js';
import type { Workload } from './workload.js';

/** One node of a simulation: what the scenario says of it, the machine that runs it, and its applications. */
export interface Member {
  readonly spec: NodeSpec;
  readonly machine: VirtualNode;
  readonly workload: Workload | undefined;
  readonly lessor: Lessor | undefined;
}

import type { VirtualLeaseServer } from './leasing/lease-server.js';
import type { NodeSpec } from './scenario.js';
import type { VirtualNode } from './virtual-node.js';
import type { Workload } from './workload.js';

/** One node of a simulation: its entry in the scenario, the machine that runs it, and the applications that use it. */
export interface Member {
  readonly spec: NodeSpec;
  readonly machine: VirtualNode;
  readonly workload: Workload | undefined;
  readonly leaseServer: VirtualLeaseServer | undefined;
}

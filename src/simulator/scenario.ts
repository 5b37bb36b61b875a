import type { Prefix } from '../address/prefix.js';
import type { Share } from '../leases/settings.js';
import type { NodeSettings } from '../masc/settings.js';
import type { Seconds } from '../time/clock.js';

/**
 * Everything that decides a simulated run. Times are seconds since its start, and nodes are named by their `address`.
 */
export interface Scenario {
  readonly seed: number;
  readonly duration: Seconds;
  readonly nodes: readonly NodeSpec[];
  /** There is one link for each pair of peers. */
  readonly links: readonly LinkSpec[];
  readonly faults: readonly Fault[];
  /** The longest time that the simulated operator takes to do what a node's problem advises. */
  readonly responseTime: Seconds;
}

export interface NodeSpec {
  readonly name: string;
  /** The address by which the node's peers know it. It may be any unique text. */
  readonly address: string;
  readonly settings: NodeSettings;
  /** The seconds by which the node's wall clock is ahead of the true time at the start. */
  readonly skew: Seconds;
  /**
   * When the node is first started, if that is after the start of the run. A node with the same IDs as an earlier one
   * is a copy of it.
   */
  readonly startsAt?: Seconds;
  readonly load?: Load;
  /**
   * If `share` is set, the node runs a lease server, which grants single addresses from that share of its domain's
   * local space. Such a node has no `load`.
   */
  readonly share?: Share;
  /** The node's `leases.ranges`, from which it may lease without a MASC claim. */
  readonly ranges?: readonly Prefix[];
}

export interface LinkSpec {
  readonly a: string;
  readonly b: string;
  /** The one-way delay of the link. */
  readonly delay: Seconds;
}

/**
 * Applications that ask a node for blocks of addresses. The time between requests is drawn uniformly from `interval`.
 */
export interface Load {
  /** The number of addresses in each block, which is a power of two. */
  readonly addresses: number;
  readonly within: Prefix;
  /** How long each block is used. */
  readonly lifetime: Seconds;
  readonly interval: readonly [Seconds, Seconds];
  readonly from: Seconds;
  readonly until: Seconds;
}

export type Fault = { readonly at: Seconds } & (
  | {
      readonly kind: 'partition';
      readonly duration: Seconds;
      readonly links: readonly LinkSpec[];
      /** Whether packets vanish, rather than connections being reset. */
      readonly silent: boolean;
    }
  | {
      readonly kind: 'delay';
      readonly duration: Seconds;
      readonly links: readonly LinkSpec[];
      readonly delay: Seconds;
    }
  | { readonly kind: 'crash'; readonly duration: Seconds; readonly node: string; readonly losesDisk: boolean }
  /** The node is stopped cleanly, and started again after `duration`. An infinite duration removes it for good. */
  | { readonly kind: 'stop'; readonly duration: Seconds; readonly node: string }
  /** The host is suspended like a virtual machine. When it resumes, it finds that its wall clock has jumped. */
  | { readonly kind: 'pause'; readonly duration: Seconds; readonly node: string }
  /** The node restarts with only what the first release stored (state format 1), as after an upgrade from it. */
  | { readonly kind: 'upgrade'; readonly node: string }
  /** The operator runs `forget` for the domain of this removed node, without waiting for its space to lapse. */
  | { readonly kind: 'forget'; readonly node: string }
  /** The node is given new settings. If they have another domain or node ID, it restarts with an empty disk. */
  | { readonly kind: 'reload'; readonly node: string; readonly settings: NodeSettings }
  /** The node restarts from the disk that `from` had at `takenAt`: a backup of its own, or a clone of another's. */
  | { readonly kind: 'restore'; readonly node: string; readonly from: string; readonly takenAt: Seconds }
  /** The node's wall clock is set forward `by` so many seconds, or back if that is negative, and stays so. */
  | { readonly kind: 'clock-step'; readonly node: string; readonly by: Seconds }
);

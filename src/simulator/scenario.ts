import type { Prefix } from '../address/prefix.js';
import type { Share } from '../leases/settings.js';
import type { NodeSettings } from '../masc/settings.js';
import type { Seconds } from '../time/clock.js';

/** All that decides a run. Times count from its start. Nodes are referred to by their address. */
export interface Scenario {
  readonly seed: number;
  readonly duration: Seconds;
  readonly nodes: readonly NodeSpec[];
  /** One for each pair of peers. */
  readonly links: readonly LinkSpec[];
  readonly faults: readonly Fault[];
  /** The longest that the operator takes to do what a problem asks. */
  readonly responseTime: Seconds;
}

export interface NodeSpec {
  readonly name: string;
  /** Any unique text: it is what the settings of its peers call it. */
  readonly address: string;
  readonly settings: NodeSettings;
  /** How far its wall clock is ahead at the start. */
  readonly skew: Seconds;
  /** When it is first started, if not with the run. A copy is a node with the `settings` of another. */
  readonly startsAt?: Seconds;
  readonly load?: Load;
  /** If set, holders lease single addresses from it, out of this share. Not together with `load`. */
  readonly share?: Share;
  /** Its `leases.ranges`. */
  readonly ranges?: readonly Prefix[];
}

export interface LinkSpec {
  readonly a: string;
  readonly b: string;
  /** One way. */
  readonly delay: Seconds;
}

/** Applications that ask a node for blocks of addresses, at intervals uniform in a range. */
export interface Load {
  /** The size of a block; a power of two. */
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
  /** A clean stop. With an infinite duration the node is removed. */
  | { readonly kind: 'stop'; readonly duration: Seconds; readonly node: string }
  /** The host stands still, and then finds that its wall clock has jumped. */
  | { readonly kind: 'pause'; readonly duration: Seconds; readonly node: string }
  /** The node restarts with only what a state file of format 1 holds. */
  | { readonly kind: 'upgrade'; readonly node: string }
  /** The operator has the domain of this removed node forgotten, without waiting for its space to lapse. */
  | { readonly kind: 'forget'; readonly node: string }
  /** New settings. Another domain or node ID takes a restart, with an empty disk. */
  | { readonly kind: 'reload'; readonly node: string; readonly settings: NodeSettings }
  /** The node restarts from the disk that `from` had at `takenAt`: a backup of its own, or a clone of another's. */
  | { readonly kind: 'restore'; readonly node: string; readonly from: string; readonly takenAt: Seconds }
  /** Moves a wall clock `by` so much, for good. */
  | { readonly kind: 'clock-step'; readonly node: string; readonly by: Seconds }
);

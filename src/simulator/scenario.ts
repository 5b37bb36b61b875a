import type { Prefix } from '../address/prefix.js';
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
}

export interface NodeSpec {
  readonly name: string;
  /** Any unique text: it is what the settings of its peers call it. */
  readonly address: string;
  readonly settings: NodeSettings;
  /** How far its wall clock is ahead at the start. */
  readonly skew: Seconds;
  readonly load?: Load;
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
  /** Moves a wall clock `by` so much, for good. */
  | { readonly kind: 'clock-step'; readonly node: string; readonly by: Seconds }
);

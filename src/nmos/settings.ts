import type { Range } from '../address/range.js';

/** The values of nmos.mode. Each mode does everything that the modes before it do. */
export const MODES = ['observe', 'adopt', 'assign'] as const;
/** The formats that a flow can have, each named by the last word of its `urn:x-nmos:format:` URN in IS-04. */
export const FORMATS = ['video', 'audio', 'data', 'mux'] as const;

export interface RangeRule {
  readonly format?: (typeof FORMATS)[number];
  /**
   * The leg that the rule applies to, counting from 1. A leg is one stream of a sender, and ST 2022-7 senders have two.
   */
  readonly leg?: number;
  readonly within: Range;
}

export interface NmosSettings {
  readonly mode: (typeof MODES)[number];
  /** The rules that say in which range a leg's new group is chosen. The first rule that matches is used. */
  readonly ranges: readonly RangeRule[];
}

import type { Range } from '../address/range.js';

/** Each does all that those before it do. */
export const MODES = ['observe', 'adopt', 'assign'] as const;
/** The last word of IS-04's `urn:x-nmos:format:` names. */
export const FORMATS = ['video', 'audio', 'data', 'mux'] as const;

export interface RangeRule {
  readonly format?: (typeof FORMATS)[number];
  /** From 1. */
  readonly leg?: number;
  readonly within: Range;
}

export interface NmosSettings {
  readonly mode: (typeof MODES)[number];
  /** The first that matches counts. */
  readonly ranges: readonly RangeRule[];
}

import type { Prefix } from '../../address/prefix.js';
import type { LeaseFacts } from '../holding/recovery.js';
import type { LeaseServer } from '../wire/extension.js';

/** The use of locally-allocated space within one range. The ranges of different reports may nest. */
export interface UsageReport {
  readonly within: Prefix;
  /** How many addresses are given out, or cannot be given out. */
  readonly used: number;
  /** How many addresses have been asked for, and could not be given yet. */
  readonly waiting: number;
  /** The size of the smallest prefix that is worth claiming. It is a number of addresses, and a power of two. */
  readonly block: number;
}

/** What the domain's allocation servers (the RFC's MAASs) tell MASC, so that the domain's space follows their use. */
export interface Usage extends LeaseFacts {
  report(): readonly UsageReport[];
  /**
   * Returns how many addresses of `prefix` are given out. Even a deprecated prefix is renewed for as long as any are.
   */
  usedIn(prefix: Prefix): number;
  /**
   * Describes this node's lease server to its peers. The result is undefined if there is none, or its store is not open
   * yet.
   */
  server?(): LeaseServer | undefined;
}

export const NO_USAGE: Usage = { report: () => [], usedIn: () => 0 };

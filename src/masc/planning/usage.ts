import type { Prefix } from '../../address/prefix.js';
import type { LeaseFacts } from '../holding/recovery.js';
import type { LeaseServer } from '../wire/extension.js';

/** The use of locally-allocated space within one range. The ranges of a report may nest. */
export interface UsageReport {
  readonly within: Prefix;
  /** Addresses that are given out, or that cannot be. */
  readonly used: number;
  /** Addresses that were asked for and could not be given yet. */
  readonly waiting: number;
  /** The smallest prefix worth claiming, in addresses; a power of two. */
  readonly block: number;
}

/** What the domain's allocation servers (MAASs) tell MASC, so that space follows their demand. */
export interface Usage extends LeaseFacts {
  report(): readonly UsageReport[];
  /** How many addresses of `prefix` are given out. While any are, it is renewed. */
  usedIn(prefix: Prefix): number;
  /** Undefined while this node leases nothing, or does not know its store yet. */
  server?(): LeaseServer | undefined;
}

export const NO_USAGE: Usage = { report: () => [], usedIn: () => 0 };

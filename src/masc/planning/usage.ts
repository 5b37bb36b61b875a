import type { Prefix } from '../../address/prefix.js';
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
export interface Usage {
  report(): readonly UsageReport[];
  /** How many addresses of `prefix` are given out. While any are, it is renewed. */
  usedIn(prefix: Prefix): number;
  /**
   * The addresses within `prefixes` that leases need the domain to hold, aggregated: those of kept leases, and of
   * any running lease in `leases.ranges`, less what is excluded. The search may stop once it has `limit` prefixes.
   * Undefined until the leases are loaded. Every review calls this, with space that the domain does not hold.
   */
  neededIn?(prefixes: readonly Prefix[], limit: number): readonly Prefix[] | undefined;
  /**
   * Where leases could be missing if this node's own state has been lost: `nowhere` if they are kept in a database
   * that is intact, `anywhere` if the node also leases from `leases.ranges`, and else in the domain's `prefixes`.
   * Undefined until the leases are loaded.
   */
  exposure?(): 'nowhere' | 'prefixes' | 'anywhere' | undefined;
  /** Undefined while this node leases nothing, or does not know its store yet. */
  server?(): LeaseServer | undefined;
}

export const NO_USAGE: Usage = { report: () => [], usedIn: () => 0 };

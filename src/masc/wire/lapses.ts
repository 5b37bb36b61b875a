// The attributes of the extension by which space that is in use outlasts its claims. docs/extension.md has the
// layouts, and claims/lapses.ts says how they work together.

import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';

/** A prefix that ran out before its holder had given it up. Its times are on the holder's clock. */
export interface Lapse extends Prefix {
  /** The domain whose space the prefix is in, or TLD_ID for a pool. */
  readonly parent: Identifier;
  /** The holder. */
  readonly domain: Identifier;
  /** The timestamp of the holder's last claim on the prefix. */
  readonly timestamp: Seconds;
  /** When that claim ran out. */
  readonly end: Seconds;
}

/** Space that a domain does not hold, although its leases or its descendants use it. */
export interface Need extends Prefix {
  /** The timestamp of the domain's last claim on the space, or else the time at which the need arose. */
  readonly timestamp: Seconds;
}

/** All that one node needs in one parent's space. It replaces that node's earlier list. */
export interface NeedList {
  readonly parent: Identifier;
  readonly domain: Identifier;
  /** The node ID is 0 in a list that a neighbour made for a domain that sends none. */
  readonly node: Identifier;
  readonly time: Seconds;
  /** Whether the node had heard its peers, so that space that no list of its domain names has been given up. */
  readonly isComplete: boolean;
  readonly needs: readonly Need[];
}

/** An end to the lapses and needs in a prefix that date from `time` or earlier. */
export interface Revocation extends Prefix {
  readonly parent: Identifier;
  /** The domain that an operator has forgotten, whose claims end too. TLD_ID stands for any domain, and ends no claim. */
  readonly domain: Identifier;
  readonly time: Seconds;
}

/** What a parent tells its children of the space above them. */
export interface ParentPools {
  readonly parent: Identifier;
  readonly time: Seconds;
  /** The pools of the parent and of its ancestors. */
  readonly pools: readonly Prefix[];
  /** The space that the parent manages and that will not be renewed. */
  readonly ending: readonly Prefix[];
}

import type { Prefix } from '../../address/prefix.js';
import { aggregate, PrefixSet } from '../../address/prefix-set.js';
import type { KeptClash } from '../storage.js';
import type { HeldPrefix } from './held-prefix.js';
import type { SetNeeds } from './needs.js';
import type { OwnClaim } from './own-claim.js';
import type { Parent } from './parent.js';

/** The facts from which an `AddressSet` is built. */
interface SetContents extends SetNeeds {
  readonly name: 'managed' | 'local';
  /**
   * Whether applications get their addresses from this set. That is so for the local set, and for a leaf's managed set.
   */
  readonly isUsedLocally: boolean;
  readonly parents: readonly Parent[];
  /** The prefixes that the domain holds. In the set that applications use, the ranges in `exclude` are left out. */
  readonly held: readonly HeldPrefix[];
  /** The claims of all of the domain's nodes that are in their waiting period. */
  readonly pending: readonly OwnClaim[];
  /**
   * The pending claims that are relied on to extend the lifetime of what they cover, so that no renewal is needed
   * there. Under `win-by: confirmation` these are only the renewals, since a claim for more space may never be
   * confirmed.
   */
  readonly timed: readonly OwnClaim[];
  readonly clashed: readonly Prefix[];
  readonly kept: readonly KeptClash[];
}

/**
 * The managed or the locally-allocated address set (§4.1) as of one review, with the claims that are pending for it.
 */
export interface AddressSet extends SetContents {
  readonly active: HeldPrefix[];
  readonly deprecated: HeldPrefix[];
  /**
   * All that the domain holds or is claiming in this set and has not deprecated, aggregated. Demand is measured against
   * this supply.
   */
  readonly supply: Prefix[];
  /** The addresses that need no renewal now, because a pending claim in `timed` will extend their lifetime. */
  readonly claimed: PrefixSet;
}

export function addressSet(contents: SetContents): AddressSet {
  const { held, pending, timed } = contents;
  const active = held.filter(({ entry }) => !entry.deprecated);
  const deprecated = held.filter(({ entry }) => entry.deprecated);
  const entries = pending.map(({ entry }) => entry);
  const supply = aggregate([...active, ...entries.filter((entry) => !entry.deprecated)]);
  const claimed = new PrefixSet(timed.map(({ entry }) => entry));
  return { ...contents, active, deprecated, supply, claimed };
}

export function isBeingRenewed({ held, claimed }: AddressSet): boolean {
  return held.every((prefix) => claimed.covers(prefix));
}

export function parentOf(set: AddressSet, { space }: HeldPrefix): Parent {
  return set.parents.find((parent) => parent.space === space) as Parent;
}

/**
 * Returns the parents from which new space may be claimed. Parents that are reached through an internal peer are used
 * only while this node has no session with a parent of its own.
 */
export function reachable({ parents }: AddressSet): Parent[] {
  const direct = parents.filter((parent) => parent.reach === 'direct');
  const hasOwnParent = direct.some((parent) => !parent.isPool);
  return hasOwnParent ? direct : parents.filter((parent) => parent.reach !== 'none');
}

import type { Prefix } from '../../address/prefix.js';
import { aggregate, PrefixSet } from '../../address/prefix-set.js';
import type { KeptClash } from '../storage.js';
import type { HeldPrefix } from './held-prefix.js';
import type { SetNeeds } from './needs.js';
import type { OwnClaim } from './own-claim.js';
import type { Parent } from './parent.js';

/** What makes up an address set. */
interface SetContents extends SetNeeds {
  readonly name: 'managed' | 'local';
  /** Whether this set is the one that applications use: the local set, or a leaf's managed set. */
  readonly isUsedLocally: boolean;
  readonly parents: readonly Parent[];
  /** In the set that applications use, without `exclude`. */
  readonly held: readonly HeldPrefix[];
  /** The claims of all of the domain's nodes that are in their waiting period. */
  readonly pending: readonly OwnClaim[];
  /** Those of them that will extend what they cover, if nothing collides. */
  readonly timed: readonly OwnClaim[];
  readonly clashed: readonly Prefix[];
  readonly kept: readonly KeptClash[];
}

/** The managed or the locally-allocated address set (§4.1) as of one review, with what is about to join it. */
export interface AddressSet extends SetContents {
  readonly active: HeldPrefix[];
  readonly deprecated: HeldPrefix[];
  /** Active and pending space, aggregated: what demand is measured against. */
  readonly supply: Prefix[];
  /** What the timed claims cover. */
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

/** The parents from which new space may be claimed: this node's own, while it has a session with any. */
export function reachable({ parents }: AddressSet): Parent[] {
  const direct = parents.filter((parent) => parent.reach === 'direct');
  const hasOwnParent = direct.some((parent) => !parent.isPool);
  return hasOwnParent ? direct : parents.filter((parent) => parent.reach !== 'none');
}

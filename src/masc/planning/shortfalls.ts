// Why demand goes unmet, in the operator's words.

import { familyOf } from '../../address/address.js';
import { MULTICAST, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import { inside } from '../../address/prefix-set.js';
import { formatPrefix } from '../../address/text.js';
import type { Parent } from '../holding/parent.js';
import type { Shortfall } from '../views.js';
import type { Goal } from './goal.js';

export function scheduled({ set }: Goal, { address, length }: Prefix, addresses: number): Shortfall {
  return {
    set: set.name,
    within: { address, length },
    addresses,
    cause: 'delay',
    text: 'a claim is about to be sent',
  };
}

export function noRoom(goal: Goal, within: Prefix, open: readonly Parent[]): string {
  if (goal.set.name === 'local') return 'the managed space has no room';
  const offered = open.filter((parent) => !parent.isPool).map(({ space }) => space.managed);
  const isNarrow = within.length > MULTICAST[familyOf(within.address)].length;
  if (
    isNarrow &&
    offered.some((cache) => cache.size > 0) &&
    offered.every((cache) => cache.overlapping(within).length === 0)
  ) {
    return `the parent manages nothing in ${formatPrefix(within)}, and a hint cannot name a range`;
  }
  const isExcluded = inside(goal.domain.settings.exclude, within).some((hole) =>
    open.some((parent) =>
      parent.ranges(hole, []).some((range) => parent.space.claims.trie.takenIn(range) < sizeOf(range)),
    ),
  );
  const but = isExcluded ? ' outside "exclude"' : '';
  if (offered.length > 0) return `the parent has no room${but}, and is asked for more`;
  const pools = goal.domain.settings.pools.filter((pool) => overlaps(pool, within));
  return pools.length > 0
    ? `the pool is full${but} (${pools.map(formatPrefix).join(', ')})`
    : 'no pool holds such addresses';
}

/** A lack of room may really be a lack of a parent to claim from. */
export function withCause(
  shortfall: Shortfall,
  goal: Goal,
  inReach: readonly Parent[],
  open: readonly Parent[],
): Shortfall {
  const denied = inReach.find((parent) => !open.includes(parent));
  if (denied) return { ...shortfall, cause: 'denied', text: `${denied.refusals.reason}; trying again later` };
  const { pools, peers } = goal.domain.settings;
  const isPools = pools.some((pool) => overlaps(pool, shortfall.within)) || peers.length === 0;
  if (goal.set.name === 'local' || isPools || inReach.some((parent) => !parent.isPool)) return shortfall;
  const isTop = pools.length > 0 && goal.set.parents.length === 1;
  return isTop
    ? shortfall
    : { ...shortfall, cause: 'no-parent', text: 'no session with a parent is established' };
}

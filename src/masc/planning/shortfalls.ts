// The texts that tell the operator why demand goes unmet.

import { familyOf } from '../../address/address.js';
import { MULTICAST, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import { distinctOutermost, inside } from '../../address/prefix-set.js';
import { formatDomain, formatPrefix } from '../../address/text.js';
import type { DomainNeed } from '../claims/lapse-table.js';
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

/** Names the first of the prefixes that other domains use without a claim (see `Parent.reserved`), and its user. */
export function reservedWords(parent: Parent, reserved: readonly DomainNeed[]): string {
  const first = reserved[0] as DomainNeed;
  const domain = formatDomain(first.domain);
  const more = reserved.length > 1 ? `, one of ${reserved.length} such prefixes,` : '';
  const state =
    parent.lapsed(first).length > 0 ? 'has lapsed and is kept for' : 'is in use, though not yet claimed, by';
  const where = parent.isPool ? 'a top-level node' : `a node of domain ${formatDomain(parent.space.parent)}`;
  return `${formatPrefix(first)}${more} ${state} domain ${domain}; if that domain is gone, run "mascctl forget ${domain}" on ${where}`;
}

/** Explains why space that leases or children use cannot be claimed again for now. */
export function unmetNeed(
  { set, review }: Goal,
  parent: Parent | undefined,
  need: Prefix,
): Pick<Shortfall, 'cause' | 'text'> {
  const because = (cause: Shortfall['cause'], why: string): Pick<Shortfall, 'cause' | 'text'> => ({
    cause,
    text: `${set.isUsedLocally ? 'leases' : 'leases or child domains'} use it, but ${why}`,
  });
  if (!parent) return because('no-space', 'no parent or pool offers it');
  if (parent.reach === 'none') return because('no-parent', 'no session with the parent is established');
  const [rival, lapsed] = [parent.occupant(need), parent.lapsed(need)];
  if (rival)
    return because('hinted', `domain ${formatDomain(rival.domain)} has claimed ${formatPrefix(rival)}`);
  if (lapsed.length > 0) return because('no-space', reservedWords(parent, lapsed));
  if (parent.space.coverOf(need, review.now)) return because('hinted', 'it cannot be claimed just now');
  if (parent.isPool) return because('no-space', 'it lies in none of the pools');
  if (parent.readsNeeds || parent.isOwnDomain)
    return because('hinted', 'the parent must first win it, and has been asked to');
  return because('no-space', 'the parent does not offer it, and its software is too old to be asked for it');
}

export function noRoom(goal: Goal, within: Prefix, open: readonly Parent[]): string {
  for (const parent of open) {
    const reserved = distinctOutermost(parent.reserved(within)).filter((prefix) => parent.isActive(prefix));
    if (reserved.length > 0) return `${lack(goal, within, open)}; ${reservedWords(parent, reserved)}`;
  }
  return lack(goal, within, open);
}

function lack(goal: Goal, within: Prefix, open: readonly Parent[]): string {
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

/**
 * Corrects the cause of a shortfall that looks like a lack of room, if in fact a parent has refused or none is
 * connected.
 */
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

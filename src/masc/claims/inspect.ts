import { comparePrefixes, type Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { endOf, expiryOf, isHeld, isPending } from '../compare.js';
import { isConfiguredParent, TLD_ID } from '../settings.js';
import type { Holder, LapsedPrefix } from '../views.js';
import { type Claim, ClaimType, Role } from '../wire/claim.js';
import type { AddressSpace } from './address-space.js';
import type { AddressSpaces } from './address-spaces.js';
import { isSent } from './catch-up.js';
import type { Context } from './context.js';
import type { Entry } from './entry.js';
import type { LapseTable } from './lapse-table.js';
import { isRenumbered } from './refile.js';

/** Lists the claims that are in force. A partly withdrawn claim is listed as it was sent, beside its WITHDRAW. */
export function liveClaims(spaces: AddressSpaces, now: Seconds): Claim[] {
  const claims: Claim[] = [];
  for (const space of spaces.all) {
    const listed = new Set<Entry>();
    for (const entry of entriesOf(spaces, space, (cache) => cache.all()).concat(space.hints.all())) {
      const { whole } = entry;
      if (entry.state === 'ended' || !isSent(whole, now) || listed.has(whole)) continue;
      if (whole !== entry) listed.add(whole);
      claims.push(whole);
    }
  }
  return claims;
}

/** Lists the domains that hold or claim any address of `prefix` (§12.6). */
export function holdersOf(spaces: AddressSpaces, prefix: Prefix, now: Seconds): Holder[] {
  const holders: Holder[] = [];
  for (const space of spaces.all) {
    for (const entry of entriesOf(spaces, space, (cache) => cache.overlapping(prefix))) {
      const isLive = isHeld(entry)
        ? entry.holdsAt(now)
        : entry.occupies && (expiryOf(entry) > now || entry.state === 'waiting');
      if (!isLive) continue;
      const { address, length, domain, node, role, deprecated, timestamp } = entry;
      const isParents = entry.type === ClaimType.PREFIX_MANAGED && role === Role.PARENT;
      const parent = isParents ? undefined : space.parent;
      const times = { since: timestamp, expires: endOf(entry) };
      holders.push({
        address,
        length,
        domain,
        node,
        role,
        deprecated,
        ...times,
        pending: isPending(entry),
        parent,
      });
    }
  }
  return holders.sort(comparePrefixes);
}

/** Lists the lapsed prefixes that overlap `prefix`, in address order. */
export function lapsedIn(context: Context, prefix: Prefix): LapsedPrefix[] {
  const { lapses, settings } = context;
  // Other domains' lapses are left out if they are in the space of a parent that this domain has left.
  const isCurrent = ({ parent }: LapseTable): boolean => {
    if ([settings.domain, TLD_ID].includes(parent) || isConfiguredParent(settings, parent)) return true;
    const space = lapses.spaceOf(parent);
    return space !== undefined && space.managed.size > 0 && !isRenumbered(context, space);
  };
  return [...lapses.tables.values()]
    .flatMap((table) =>
      table.overlapping(prefix).filter(({ domain }) => domain === settings.domain || isCurrent(table)),
    )
    .map(({ address, length, parent, domain, end }) => {
      const above = domain === settings.domain ? Role.INTERNAL : Role.SIBLING;
      return {
        address,
        length,
        domain,
        role: parent === settings.domain ? Role.CHILD : above,
        parent,
        since: end,
      };
    })
    .sort(comparePrefixes);
}

/**
 * Reads the entries of a space that an operator should see. Pools are left out because they are not claims, and the
 * domain's own PREFIX_MANAGED because its PREFIX_IN_USE is listed already.
 */
function entriesOf(
  spaces: AddressSpaces,
  space: AddressSpace,
  read: (cache: AddressSpace['claims']) => Entry[],
): Entry[] {
  const hasParent = space !== spaces.children && space.parent !== TLD_ID;
  return hasParent ? read(space.managed).concat(read(space.claims)) : read(space.claims);
}

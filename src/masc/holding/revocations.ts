import type { Identifier } from '../../address/identifier.js';
import { covers, intersection, MULTICAST, overlaps } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import { isKnown } from '../claims/cache.js';
import type { Context } from '../claims/context.js';
import { Entry } from '../claims/entry.js';
import { endOf, isHeld } from '../compare.js';
import { TLD_ID } from '../settings.js';
import { ClaimType } from '../wire/claim.js';
import type { Need, Revocation } from '../wire/lapses.js';
import type { Journal } from './journal.js';
import { acceptable } from './own-claim.js';

/**
 * Returns the address spaces in which this node is an arbiter, and so confirms claims and may revoke them: the space of
 * its children, and the pools.
 */
export function arbitrated({ spaces }: Context): AddressSpace[] {
  return spaces.all.filter((space) => space === spaces.children || space.parent === TLD_ID);
}

/**
 * Returns what `domain` has in a space: `held` is what it holds or claims, and `lapsed` is what it uses without a
 * claim: its lapsed prefixes, and whatever else it reports that it needs.
 */
export function usesOf(
  { lapses, confirmed, settings }: Context,
  space: AddressSpace,
  domain: Identifier,
): { parent: Identifier; held: Need[]; lapsed: Need[] } {
  const table = lapses.in(space);
  const promised = [MULTICAST[4], MULTICAST[6]].flatMap((all) =>
    confirmed.against(settings.domain, space, all),
  );
  const isTheirs = (use: { readonly domain: Identifier }): boolean => use.domain === domain;
  return {
    parent: space.parent,
    held: [...[...space.claims.of(domain)].filter(({ occupies }) => occupies), ...promised.filter(isTheirs)],
    lapsed: [...(table?.lapses ?? []), ...(table?.needs ?? [])].filter(isTheirs),
  };
}

/**
 * Returns the timestamp for a revocation, which ends only what is no newer than itself. The result is later than all of
 * `uses`, even if their origin's clock was ahead.
 */
export function revocationTime(uses: readonly Need[], now: Seconds): Seconds {
  return uses.reduce((time, { timestamp }) => Math.max(time, timestamp + 1), Math.floor(now));
}

/**
 * Ends the claims of each domain that an operator has forgotten. The parent's nodes, or for a pool the top-level nodes,
 * withdraw that domain's prefixes in its name (§11.7), which plain RFC 2909 peers understand too. If the domain comes
 * back, it withdraws them itself.
 */
export function followRevocations(context: Context, journal: Journal): void {
  for (const { parent, revocations } of context.lapses.tables.values()) {
    const space = context.lapses.spaceOf(parent);
    if (!space) continue;
    for (const revocation of revocations)
      if (revocation.domain !== TLD_ID) follow(context, journal, space, revocation);
  }
}

function follow(context: Context, journal: Journal, space: AddressSpace, revocation: Revocation): void {
  const { spaces, flooding, confirmed, emit } = context;
  const isOwn = revocation.domain === spaces.domain;
  if (!isOwn && !arbitrated(context).includes(space)) return;
  confirmed.revoke(revocation);
  space.hints.expire(({ domain, timestamp }) => domain === revocation.domain && timestamp <= revocation.time);
  for (const entry of [...space.claims.of(revocation.domain)]) {
    if (!entry.occupies || entry.timestamp > revocation.time || !overlaps(entry, revocation)) continue;
    if (!isHeld(entry)) {
      space.claims.setState(entry, 'ended');
      continue;
    }
    // A prefix that has run out is only dropped, as peers that have dropped it already would refuse a WITHDRAW.
    if (!isOwn && endOf(entry) <= revocation.time && covers(revocation, entry.whole)) {
      space.claims.remove(entry.whole);
      continue;
    }
    // The WITHDRAW depends only on the claim and the revocation. Every node thus makes the same one, and recognises the
    // others' as duplicates.
    const times = {
      timestamp: revocation.time,
      lifetime: 0,
      holdtime: Math.max(1, endOf(entry) - revocation.time),
    };
    const claim = acceptable({ ...entry, ...times, deprecated: false });
    const withdraw = new Entry(claim, entry.role, ClaimType.WITHDRAW, intersection(entry, revocation));
    const near = space.claims.overlapping(withdraw);
    if (isKnown(withdraw, near)) continue;
    if (!isOwn) {
      spaces.record(space, withdraw, near);
      flooding.pass(space, withdraw);
    } else if (journal.originate([{ space, entry: withdraw }]))
      emit({ kind: 'prefix-withdrawn', prefix: withdraw, reason: 'an operator has forgotten this domain' });
  }
}

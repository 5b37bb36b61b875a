import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import { isHeld } from '../compare.js';
import type { Journal } from './journal.js';
import { type OwnClaim, ownClaim } from './own-claim.js';

/**
 * Removes from the caches the claims that were stamped by a clock far ahead of the present one. Peers refuse such
 * claims, and here they would outrank every later claim. The domain keeps its own prefixes, which are announced again
 * with the present time. Returns whether any claim was removed.
 */
export function dropFutureClaims(context: Context, journal: Journal): boolean {
  const { spaces, settings, clock } = context;
  const now = Math.floor(clock.wall());
  const isFuture = ({ timestamp }: Entry): boolean =>
    timestamp > now + clock.uncertainty + clock.tolerance + 2;
  for (const table of context.lapses.tables.values())
    table.dropAfter(now + clock.uncertainty + clock.tolerance + 2);
  const restamped: OwnClaim[] = [];
  let found = false;
  for (const space of spaces.all) {
    for (const entry of spaces.own(space)) {
      if (isFuture(entry) && isHeld(entry) && entry.occupies)
        restamped.push(ownClaim(space, entry, { timestamp: now, node: settings.node }));
    }
    for (const cache of [space.managed, space.claims]) {
      // WITHDRAWs are removed last, or the claims that they ended would count as held again.
      const future = cache.all().filter((entry) => isFuture(entry) && entry.whole === entry);
      for (const entry of future.sort((a, b) => a.type - b.type)) cache.remove(entry);
      found ||= future.length > 0;
    }
    space.hints.expire(isFuture);
  }
  if (found) journal.restate(restamped, {});
  return found;
}

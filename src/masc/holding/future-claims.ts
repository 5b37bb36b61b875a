import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import { isHeld } from '../compare.js';
import type { Journal } from './journal.js';
import { type OwnClaim, ownClaim } from './own-claim.js';

/**
 * Clears the caches of what a clock that ran far ahead left there. Peers refuse such claims, and they would hide all
 * later ones. The domain keeps its prefixes, claimed anew as of now. Returns whether there were any.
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
      // A WITHDRAW goes last, or what it hid would be held again.
      const future = cache.all().filter((entry) => isFuture(entry) && entry.whole === entry);
      for (const entry of future.sort((a, b) => a.type - b.type)) cache.remove(entry);
      found ||= future.length > 0;
    }
    space.hints.expire(isFuture);
  }
  if (found) journal.restate(restamped, {});
  return found;
}

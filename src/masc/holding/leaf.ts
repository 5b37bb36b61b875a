import type { Prefix } from '../../address/prefix.js';
import { subtract } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { Context } from '../claims/context.js';
import type { Demand } from '../settings.js';
import { Role } from '../wire/claim.js';
import type { HeldPrefix } from './held-prefix.js';
import type { Journal } from './journal.js';
import { ownClaim } from './own-claim.js';

/**
 * Switches the domain between being a leaf and having children (§12.2). A leaf uses all of the space that it manages. A
 * domain with children claims its local space as if it were its own child. `offered` is the space that the domain has
 * been using as a leaf.
 */
export function reviewLeafMode(
  context: Context,
  journal: Journal,
  demand: readonly Demand[],
  offered: readonly HeldPrefix[],
  uptime: Seconds,
): void {
  const { settings, spaces, clock } = context;
  const { children } = spaces;
  const hasPeer = (role: Role): boolean => settings.peers.some((peer) => peer.localRole === role);
  const isParent = hasPeer(Role.PARENT) || demand.some(({ purpose }) => purpose === 'children');

  if (journal.decisions.leaf) {
    if (!isParent && children.claims.size + children.hints.size === 0) return;
    // The space that the domain has been using is announced as its local set first, so that no child can claim it.
    const now = clock.wall();
    const takenAlready = (prefix: Prefix): Prefix[] =>
      children.claims.overlapping(prefix).filter((entry) => entry.holdsAt(now));
    const inUse = offered
      .filter(({ entry }) => entry.heldUntil > now)
      .flatMap((piece) =>
        subtract(piece, takenAlready(piece)).map((part) =>
          ownClaim(children, piece.entry, { ...part, node: settings.node }),
        ),
      );
    journal.restate(inUse, { leaf: false });
    return;
  }
  // This node may have lost its record of former children. So the domain becomes a leaf again only once the node has
  // run for a whole claim lifetime, by when any prefix of theirs has expired.
  const { claimLifetime, clockSkew } = settings.timers;
  context.confirmed.prune(clock.wall() - clockSkew);
  const isQuiet =
    children.claims.size === children.claims.of(settings.domain).size &&
    context.confirmed.open.every(({ parent }) => parent !== settings.domain) &&
    context.lapses.in(children)?.isIdle !== false;
  if (isParent || hasPeer(Role.INTERNAL) || !isQuiet || uptime < claimLifetime + clockSkew) return;
  const local = spaces.own(children);
  for (const entry of local) children.claims.remove(entry.whole);
  children.hints.expire(() => true);
  journal.decisions = { ...journal.decisions, leaf: true };
  journal.save();
}

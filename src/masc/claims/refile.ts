import { isConfiguredParent, type NodeSettings, TLD_ID } from '../settings.js';
import { Role } from '../wire/claim.js';
import type { AddressSpace } from './address-space.js';
import type { AddressSpaces } from './address-spaces.js';
import { isKnown } from './cache.js';
import { isHeld } from './compare.js';
import type { Context } from './context.js';
import { Entry } from './entry.js';

/**
 * Moves prefixes out of a space that has no parent, into one whose parent offers their addresses, and passes them on
 * there. Otherwise that parent would give them out again. Returns whether any moved.
 */
export function refile({ spaces, flooding, settings }: Context): boolean {
  let hasMoved = false;
  for (const from of spaces.upper) {
    if (from.parent === TLD_ID || isConfiguredParent(settings, from.parent)) continue;
    const moves = from.claims.all().flatMap((held) => {
      if (!isHeld(held) || held.whole !== held) return [];
      // §11.6.3: an internal peer vouched for it before its parent was known.
      const to =
        from.parent === spaces.domain ? spaces.locate(held) : successor(settings, spaces, from, held);
      return to ? { held, to } : [];
    });
    for (const { held, to } of moves) {
      const cuts = from.claims.cutsOf(held, from.claims.overlapping(held));
      from.claims.remove(held);
      for (const entry of [held, ...cuts].map((claim) => new Entry(claim))) {
        const near = to.claims.overlapping(entry);
        if (isKnown(entry, near)) continue;
        spaces.record(to, entry, near);
        flooding.pass(to, entry);
      }
      hasMoved = true;
    }
  }
  return hasMoved;
}

/** The parent that has taken the place of one that is gone, as after a change of its domain ID. */
function successor(
  settings: NodeSettings,
  { upper }: AddressSpaces,
  from: AddressSpace,
  held: Entry,
): AddressSpace | undefined {
  // An internal peer may still have the old parent. It cannot, if the same node now speaks for another domain.
  const mayLinger = settings.peers.some((peer) => peer.localRole === Role.INTERNAL);
  const isLater = (offer: Entry): boolean =>
    from.managed.covering(held).every((old) => old.node !== offer.node || old.timestamp < offer.timestamp);
  const isSuccessor = (offer: Entry): boolean =>
    offer.occupies &&
    (!mayLinger || (isLater(offer) && from.managed.covering(held).some((old) => old.node === offer.node)));
  return upper.find(
    (space) =>
      space !== from &&
      (mayLinger || isConfiguredParent(settings, space.parent)) &&
      space.managed.covering(held).some(isSuccessor) &&
      // There the old parent's own claim defends it.
      !space.claims.covering(held).some((other) => other.domain === from.parent && other.occupies),
  );
}

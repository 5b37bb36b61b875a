import { type Prefix, samePrefix } from '../../address/prefix.js';
import { distinctOutermost, inside } from '../../address/prefix-set.js';
import { isHeld } from '../compare.js';
import { isConfiguredParent, TLD_ID } from '../settings.js';
import { Role } from '../wire/claim.js';
import type { AddressSpace } from './address-space.js';
import { isKnown } from './cache.js';
import type { Context } from './context.js';
import { Entry } from './entry.js';

/**
 * Takes prefixes from a space that has no parent into one whose parent offers their addresses, and passes them on
 * there. Otherwise that parent would give them out again. Returns whether there were any.
 */
export function refile(context: Context): boolean {
  const { spaces, flooding, settings } = context;
  let isChanged = false;
  for (const from of spaces.upper) {
    if (from.parent === TLD_ID || isConfiguredParent(settings, from.parent)) continue;
    if (isRenumbered(context, from) && deprecateOffers(context, from)) isChanged = true;
    const moves = from.claims.all().flatMap((held) => {
      if (!isHeld(held) || held.whole !== held) return [];
      if (from.parent !== spaces.domain) return movesToSuccessors(context, from, held);
      // §11.6.3: an internal peer vouched for it before its parent was known.
      const to = spaces.locate(held);
      return to ? { held, to, part: held } : [];
    });
    for (const { held, to, part } of moves) {
      const cuts = from.claims.cutsOf(held, from.claims.overlapping(part));
      if (samePrefix(part, held)) from.claims.remove(held);
      const moved = new Entry(held, held.role, held.type, part);
      for (const entry of [moved, ...cuts.map((cut) => new Entry(cut))]) {
        const near = to.claims.overlapping(entry);
        if (isKnown(entry, near)) continue;
        spaces.record(to, entry, near);
        flooding.pass(to, entry);
        isChanged = true;
      }
    }
  }
  return isChanged;
}

/** §4.3: nobody will renew them. Internal peers cannot see that, and must move out too. */
function deprecateOffers({ spaces, flooding }: Context, space: AddressSpace): boolean {
  const active = space.managed
    .all()
    .filter((offer) => offer.occupies && offer.whole === offer && !offer.deprecated);
  for (const offer of active) {
    const copy = new Entry({ ...offer, deprecated: true });
    copy.tally = offer.tally;
    spaces.record(space, copy, space.managed.overlapping(copy));
    flooding.internal.add(copy);
  }
  return active.length > 0;
}

/** Whether the peer that this parent's offers came from is now a parent under another domain ID. */
export function isRenumbered({ settings, flooding }: Context, space: AddressSpace): boolean {
  const parents = settings.peers.filter(({ localRole }) => localRole === Role.CHILD);
  const nodes = [...flooding.sessions]
    .filter(({ peer }) => parents.includes(peer))
    .map(({ remoteNode }) => remoteNode);
  const isFromParent = ({ tally, node }: Entry): boolean =>
    nodes.includes(node) || parents.some(({ address }) => address === tally?.source);
  return !isConfiguredParent(settings, space.parent) && space.managed.all().some(isFromParent);
}

/** The parts of a prefix that are offered by a parent that has taken its own parent's place. */
function movesToSuccessors(
  context: Context,
  from: AddressSpace,
  held: Entry,
): { held: Entry; to: AddressSpace; part: Prefix }[] {
  const { settings, spaces } = context;
  // An internal peer may still have the old parent. It cannot, if the same node now speaks for another domain.
  const isGone =
    !settings.peers.some((peer) => peer.localRole === Role.INTERNAL) || isRenumbered(context, from);
  const olds = from.managed.covering(held);
  const isSameNode = ({ node, timestamp }: Entry): boolean =>
    olds.some((old) => old.node === node) && olds.every((old) => old.timestamp < timestamp);
  return spaces.upper.flatMap((to) => {
    // There the old parent's own claim defends it.
    const isDefended = to.claims
      .covering(held)
      .some((other) => other.domain === from.parent && other.occupies);
    if (to === from || isDefended) return [];
    const offers = to.managed
      .overlapping(held)
      .filter(
        (offer) =>
          offer.occupies && ((isGone && isConfiguredParent(settings, to.parent)) || isSameNode(offer)),
      );
    return distinctOutermost(inside(offers, held)).map((part) => ({ held, to, part }));
  });
}

import { type Prefix, samePrefix } from '../../address/prefix.js';
import { distinctOutermost, inside } from '../../address/prefix-set.js';
import { isHeld } from '../compare.js';
import { hasInternalPeer, isConfiguredParent, TLD_ID } from '../settings.js';
import { Role } from '../wire/claim.js';
import type { AddressSpace } from './address-space.js';
import { isKnown } from './cache.js';
import type { Context } from './context.js';
import { Entry } from './entry.js';

/**
 * Moves held prefixes out of a space whose parent is unknown or gone, into the space of a parent that offers their
 * addresses, and passes them on there. Otherwise that parent would give them out again. Returns whether anything
 * changed.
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
      // An internal peer reported this prefix before its parent was known (§11.6.3).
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

/**
 * Marks a former parent's PREFIX_MANAGED claims as deprecated (§4.3), because nobody will renew them. The marked copies
 * go to the internal peers, which cannot see for themselves that the parent is gone.
 */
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

/**
 * Whether the parent of this space has changed its domain ID: the peer that sent the space's PREFIX_MANAGED claims is
 * now configured as a parent with another ID.
 */
export function isRenumbered({ settings, flooding }: Context, space: AddressSpace): boolean {
  const parents = settings.peers.filter(({ localRole }) => localRole === Role.CHILD);
  const nodes = [...flooding.sessions]
    .filter(({ peer }) => parents.includes(peer))
    .map(({ remoteNode }) => remoteNode);
  const isFromParent = ({ tally, node }: Entry): boolean =>
    nodes.includes(node) || parents.some(({ address }) => address === tally?.source);
  return !isConfiguredParent(settings, space.parent) && space.managed.all().some(isFromParent);
}

/**
 * Returns the parts of a held prefix that must move because its parent has been replaced, each with the space of the
 * new parent that offers it.
 */
function movesToSuccessors(
  context: Context,
  from: AddressSpace,
  held: Entry,
): { held: Entry; to: AddressSpace; part: Prefix }[] {
  const { settings, spaces } = context;
  // An internal peer may still have a session with the old parent, unless that parent's node now has another domain ID.
  const isGone = !hasInternalPeer(settings) || isRenumbered(context, from);
  const olds = from.managed.covering(held);
  const isSameNode = ({ node, timestamp }: Entry): boolean =>
    olds.some((old) => old.node === node) && olds.every((old) => old.timestamp < timestamp);
  return spaces.upper.flatMap((to) => {
    // The prefix need not move to a space in which the old parent's own claim covers it, as that claim protects it.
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

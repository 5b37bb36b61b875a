import { covers, type Prefix } from '../../address/prefix.js';
import { PrefixSet, without } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { Entry } from '../claims/entry.js';
import { endOf } from '../compare.js';
import type { NodeSettings } from '../settings.js';
import { type AddressSet, parentOf } from './address-set.js';
import { rivalsOf, winnerAmong } from './collisions.js';
import type { HeldPrefix } from './held-prefix.js';
import { deprecate, type OwnClaim } from './own-claim.js';
import type { Parent } from './parent.js';
import type { Review } from './review.js';

/**
 * Returns the renewals that are due in one address set (§5.2, §17.1.6). Active space is renewed whole, with adjacent
 * prefixes merged into one claim. Of deprecated space, only the part that `stillNeeded` returns is renewed.
 */
export function renew(
  set: AddressSet,
  settings: NodeSettings,
  review: Review,
  stillNeeded: (deprecated: Prefix) => Prefix | undefined,
): OwnClaim[] {
  const isDue = (piece: HeldPrefix): boolean =>
    !set.claimed.covers(piece) && review.reached(renewalTime(piece.entry, settings));
  const excluded = set.isUsedLocally ? settings.exclude : [];
  const claims: OwnClaim[] = [];

  for (const parent of set.parents) {
    const here = (prefixes: HeldPrefix[]): HeldPrefix[] =>
      without(
        prefixes.filter(({ space }) => space === parent.space),
        set.clashed,
      );
    const active = here(set.active);
    const stillUsed = here(set.deprecated).flatMap((piece) => {
      const part = stillNeeded(piece);
      return part ? [{ ...piece, address: part.address, length: part.length }] : [];
    });
    const due = new Set([...active, ...stillUsed].filter(isDue));
    if (due.size === 0 || parent.reach === 'none' || !parent.refusals.allows(true, review)) continue;

    const aggregates = new PrefixSet(active);
    const membersOf = new Map<Prefix, HeldPrefix[]>();
    for (const piece of active.filter((one) => due.has(one))) {
      const prefix = aggregates.overlapping(piece)[0] as Prefix;
      if (!membersOf.get(prefix)?.push(piece)) membersOf.set(prefix, [piece]);
    }
    for (const [prefix, members] of membersOf) {
      if (excluded.some((range) => covers(range, prefix))) continue;
      // Adjacent prefixes can be renewed as one claim only if a single PREFIX_MANAGED of the parent covers all of them.
      const whole = parent.isActive(prefix) ? extend(set, review, parent, prefix, members) : undefined;
      claims.push(
        ...(whole ? [whole] : members.flatMap((piece) => extend(set, review, parent, piece, [piece]) ?? [])),
      );
    }
    for (const piece of stillUsed) {
      const claim = due.has(piece) ? extend(set, review, parent, piece, [piece]) : undefined;
      if (claim) claims.push(claim);
    }
  }
  return claims;
}

/**
 * Returns the wall-clock time at which a held claim is due for renewal: after `renew-interval`, or sooner if its
 * lifetime is short. Another node's claim is left to that node until it is plainly overdue, and then this node takes
 * over.
 */
function renewalTime(entry: Entry, { node, timers }: NodeSettings): Seconds {
  const { waitingPeriod, initiateClaimDelay, renewInterval, clockSkew } = timers;
  const spare = entry.heldUntil - entry.timestamp - waitingPeriod - initiateClaimDelay;
  const due = entry.timestamp + Math.min(renewInterval, spare / 2);
  if (entry.node === node) return due;
  const overdue = Math.max(due, entry.timestamp + waitingPeriod) + 2 * initiateClaimDelay + 1;
  const lastChance = entry.heldUntil - waitingPeriod - 2 * initiateClaimDelay - 1;
  return Math.max(due, Math.min(overdue + Math.min(clockSkew, spare / 8), lastChance));
}

/**
 * Makes a renewal of `prefix`, unless it would extend none of the prefixes in `due`, or would lose a collision at once.
 */
function extend(
  set: AddressSet,
  { now }: Review,
  parent: Parent,
  prefix: Prefix,
  due: readonly HeldPrefix[],
): OwnClaim | undefined {
  const claim = parent.claim(prefix, due[0]?.entry.deprecated);
  if (!claim || !due.some(({ entry }) => endOf(claim.entry) > entry.heldUntil)) return undefined;
  return winnerAmong(rivalsOf(claim, set.kept, now), claim.entry) ? undefined : claim;
}

/**
 * Deprecates the prefixes that their parent no longer offers as active, so that this domain's children and leases move
 * out of them too (§4.3).
 */
export function followDeprecation(set: AddressSet, { node }: NodeSettings): OwnClaim[] {
  // A removed pool or a former parent is known only from this node's config. So for those causes the node deprecates
  // only its own claims: another node with a different config would just make its claim active again.
  const unsupported = set.active.filter((piece) => {
    const parent = parentOf(set, piece);
    return parent.isActive(piece) === false && (piece.entry.node === node || parent.hasDeprecated(piece));
  });
  return [
    ...new Map(unsupported.map((piece) => [piece.entry.whole, deprecate(piece.space, piece.entry)])).values(),
  ];
}

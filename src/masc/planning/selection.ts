import { buddyOf, halves, overlaps, type Prefix, roundUp, samePrefix, sizeOf } from '../../address/prefix.js';
import { inside, totalSize, touches, without } from '../../address/prefix-set.js';
import { parentOf } from '../holding/address-set.js';
import type { OwnClaim } from '../holding/own-claim.js';
import type { Parent } from '../holding/parent.js';
import type { Forecast } from './forecast.js';
import type { Goal } from './goal.js';
import type { Increase } from './increase.js';
import { expansion, fresh, neighbour, type Offer, type Placement, usableFirst } from './placement.js';
import { LOW_UTILIZATION, PREFIX_TARGET } from './targets.js';

/**
 * A domain with too many prefixes doubles one, rather than add another, even if utilization falls this low (§17.1.3).
 */
const LOWEST_UTILIZATION = 0.5;
/** A parent claims space ahead of its children's use only while this share of the pool would stay free. */
const POOL_RESERVE = 0.5;

/**
 * The most prefixes that a demand is split into. Under a parent's size limit, a large demand would otherwise make
 * claims without end.
 */
const MAX_PIECES = 256;

/**
 * Whether to stop claiming from a parent that refuses prefixes as large as `wanted`, because the domain has MAX_PIECES
 * prefixes already.
 */
export function hasEnoughPieces({ set, exact }: Goal, parent: Parent, wanted: number): boolean {
  return parent.refusals.maxSize < wanted && set.supply.length - exact.length >= MAX_PIECES;
}

interface Selection {
  readonly claim?: OwnClaim;
  /** The number of addresses to ask the parent for in a hint, when there is no room for the claim that is wanted. */
  readonly lacking?: number;
}

/**
 * Selects the next claim that adds to the domain's space in the range of one forecast (§17.1.4). With `takesFragments`,
 * a free block of any size will do. With `takesLapsed`, so will the space that other domains use without a claim.
 */
export function selectPrefix(
  goal: Goal,
  forecast: Forecast,
  increase: Increase,
  parents: readonly Parent[],
  takesFragments: boolean,
  takesLapsed = false,
): Selection {
  const { random } = goal;
  const { settings } = goal.domain;
  const supply = inside(goal.set.supply, forecast.within);
  const movable = supply.filter((prefix) => !goal.exact.some((exact) => samePrefix(exact, prefix)));
  const revived = revive(goal, forecast, increase, movable);
  if (revived) return { claim: revived };

  const offers = parents
    .filter((parent) => !hasEnoughPieces(goal, parent, increase.wanted))
    .map((parent) => {
      const reserved = takesLapsed && parent.yieldsLapsed ? [] : parent.reserved(forecast.within);
      return { parent, ranges: parent.ranges(forecast.within, [...settings.exclude, ...reserved]) };
    });
  const choose = (addresses: number, block: number): Placement | undefined =>
    place(goal, offers, movable, totalSize(supply), Math.min(addresses, sizeOf(forecast.within)), block);
  const claimAt = (placement?: Placement): OwnClaim | undefined => placement?.parent.claim(placement.prefix);

  const ideal = choose(increase.wanted, increase.block);
  const isSpeculative =
    !goal.set.isUsedLocally && forecast.blocks.length === 0 && forecast.desired > forecast.used;
  if (ideal && !(isSpeculative && drainsPool(ideal, offers))) {
    const claim = claimAt(ideal);
    if (claim) return { claim };
  }
  const lacking = Math.min(
    Math.max(sizeFor(increase.wanted, totalSize(supply)), roundUp(increase.missing), increase.block),
    sizeOf(forecast.within),
  );
  if (increase.missing === 0) return { lacking };
  const atLeast = takesFragments ? forecast.granule : Math.max(roundUp(increase.missing), increase.block);
  const claim =
    claimAt(choose(increase.missing, takesFragments ? forecast.granule : increase.block)) ??
    claimAt(fresh(offers, Math.max(roundUp(increase.missing), forecast.granule), atLeast, random));
  return claim ? { claim } : { lacking };
}

function place(
  goal: Goal,
  offers: readonly Offer[],
  supply: readonly Prefix[],
  held: number,
  addresses: number,
  block: number,
): Placement | undefined {
  const { random } = goal;
  const size = Math.max(sizeFor(addresses, held), block);
  const expanded = expansion(offers, supply, addresses, block);
  const utilization = expanded ? (held + addresses) / (held + expanded.added) : 0;
  if (expanded && (expanded.added <= size || utilization >= 0.85)) return expanded;
  if (supply.length < PREFIX_TARGET) {
    return (
      neighbour(offers, supply, size) ??
      (utilization >= LOW_UTILIZATION ? expanded : undefined) ??
      fresh(offers, size, size, random) ??
      expanded
    );
  }
  if (utilization >= LOWEST_UTILIZATION) return expanded;
  // The domain has too many prefixes, so it claims one large enough to replace the smallest ones. Those are deprecated
  // once it is won (§17.1.4).
  const smallest = supply.toSorted((a, b) => b.length - a.length).slice(0, supply.length - PREFIX_TARGET + 1);
  const larger = Math.max(roundUp(totalSize(smallest) + addresses), block);
  return fresh(offers, larger, larger, random) ?? fresh(offers, size, size, random) ?? expanded;
}

/**
 * Returns the size of the prefix to claim when the domain holds `held` addresses and wants `addresses` more. That is
 * the next power of two, or half of it if too much would lie unused. A later claim then adds the rest.
 */
function sizeFor(addresses: number, held: number): number {
  const size = roundUp(addresses);
  return (held + addresses) / (held + size) >= LOW_UTILIZATION ? size : size / 2;
}

function drainsPool({ parent, added }: Placement, offers: readonly Offer[]): boolean {
  if (!parent.isPool) return false;
  const ranges = offers.find((offer) => offer.parent === parent)?.ranges ?? [];
  const taken = ranges.reduce((sum, range) => sum + parent.space.claims.trie.takenIn(range), added);
  return taken > (1 - POOL_RESERVE) * totalSize(ranges);
}

/**
 * Makes deprecated space active again when the domain needs more addresses. That needs no waiting period, but the space
 * must have time left to be renewed.
 */
function revive(
  goal: Goal,
  forecast: Forecast,
  increase: Increase,
  supply: readonly Prefix[],
): OwnClaim | undefined {
  const { set, domain } = goal;
  const size = Math.max(roundUp(increase.wanted), increase.block);
  // If only a free block is lacking, reviving space that is fully used does not help, and would be repeated without
  // end.
  const lacksOnlyBlock =
    totalSize(inside(set.supply, forecast.within)) >= Math.max(forecast.desired, forecast.required);
  const usable = without(set.deprecated, [...set.supply, ...goal.set.clashed, ...domain.settings.exclude])
    .filter((piece) => overlaps(piece, forecast.within) && parentOf(goal.set, piece).isActive(piece))
    .filter((piece) => parentOf(goal.set, piece).lastsLongEnough(piece.entry.heldUntil))
    .filter((piece) => piece.entry.heldUntil > piece.entry.timestamp + 2)
    .map((piece) => {
      let part = inside([piece], forecast.within)[0] as Prefix;
      while (sizeOf(part) > size) {
        const [lower, upper] = halves(part);
        part = (goal.usedIn(upper) - goal.usedIn(lower) || usableFirst(lower, upper)) > 0 ? upper : lower;
      }
      return { piece, part, merges: touches(supply, buddyOf(part)) };
    })
    .filter(({ part }) => sizeOf(part) >= forecast.granule)
    .filter(({ part }) => !lacksOnlyBlock || goal.usedIn(part) < sizeOf(part))
    .filter(({ merges }) => merges || increase.missing > 0 || supply.length < PREFIX_TARGET)
    .sort(
      (a, b) =>
        usableFirst(a.part, b.part) || a.part.length - b.part.length || Number(b.merges) - Number(a.merges),
    );
  const best = usable[0];
  return best && parentOf(set, best.piece).restate(best.piece, best.part);
}

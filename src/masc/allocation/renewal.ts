import { covers, halves, type Prefix, sizeOf } from '../../address/prefix.js';
import { PrefixSet } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import { endOf } from '../claims/compare.js';
import type { Entry } from '../claims/entry.js';
import type { NodeSettings } from '../settings.js';
import { rivalsOf, winnerAmong } from './collisions.js';
import { type Piece, touches, without } from './holdings.js';
import type { Intent } from './intent.js';
import type { Level } from './level.js';
import type { Market } from './market.js';

/**
 * §5.2 and §17.1.6. Active space is renewed whole, neighbours as one aggregate. Deprecated space is renewed
 * only where it is still in use, or in the ranges that are `short` of a replacement.
 */
export function renew(level: Level, short: readonly Prefix[]): Intent[] {
  const { stock, context, agenda } = level;
  const isDue = (piece: Piece): boolean =>
    !stock.claimed.covers(piece) && agenda.reached(renewalTime(piece.entry, context.settings));
  const excluded = level.isUsedLocally ? context.settings.exclude : [];
  const intents: Intent[] = [];

  for (const market of level.markets.values()) {
    const here = (pieces: Piece[]): Piece[] =>
      without(
        pieces.filter(({ space }) => space === market.space),
        level.clashed,
      );
    const active = here(stock.active);
    const stillUsed = here(stock.deprecated).flatMap((piece) => {
      const part = touches(short, piece) ? piece : usedPart(level, piece);
      return part ? [{ ...piece, address: part.address, length: part.length }] : [];
    });
    const due = new Set([...active, ...stillUsed].filter(isDue));
    if (due.size === 0 || market.reach === 'none' || !market.refusals.allows(true, agenda)) continue;

    const aggregates = new PrefixSet(active);
    const membersOf = new Map<Prefix, Piece[]>();
    for (const piece of active.filter((one) => due.has(one))) {
      const prefix = aggregates.overlapping(piece)[0] as Prefix;
      if (!membersOf.get(prefix)?.push(piece)) membersOf.set(prefix, [piece]);
    }
    for (const [prefix, members] of membersOf) {
      if (excluded.some((range) => covers(range, prefix))) continue;
      // An aggregate needs one PREFIX_MANAGED over all of it.
      const whole = market.isActive(prefix) ? extend(level, market, prefix, members) : undefined;
      intents.push(
        ...(whole ? [whole] : members.flatMap((piece) => extend(level, market, piece, [piece]) ?? [])),
      );
    }
    for (const piece of stillUsed) {
      const intent = due.has(piece) ? extend(level, market, piece, [piece]) : undefined;
      if (intent) intents.push(intent);
    }
  }
  return intents;
}

/**
 * Every `renew-interval`, or sooner if a lifetime is short. Another node's claim is left to that node until
 * it is plainly overdue; then this one takes over.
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

/** A renewal that gains time for one of `due`, and would not lose at once. */
function extend(level: Level, market: Market, prefix: Prefix, due: readonly Piece[]): Intent | undefined {
  const intent = market.claim(prefix, due[0]?.entry.deprecated);
  if (!intent || !due.some(({ entry }) => endOf(intent.entry) > entry.heldUntil)) return undefined;
  return winnerAmong(rivalsOf(intent, level.kept, level.agenda.now), intent.entry) ? undefined : intent;
}

/** The smallest prefix around all that is in use in `piece`. */
function usedPart(level: Level, piece: Prefix): Prefix | undefined {
  const isUsed = (prefix: Prefix): boolean => level.usedIn(prefix) > 0 || touches(level.exact, prefix);
  if (!isUsed(piece)) return undefined;
  const granule = level.needs.reduce((largest, need) => Math.max(largest, need.granule), 1);
  let part = piece;
  while (sizeOf(part) > granule) {
    const [first, second] = halves(part).filter(isUsed);
    if (!first || second) break;
    part = first;
  }
  return part;
}

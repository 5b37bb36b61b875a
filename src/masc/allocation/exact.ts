import { intersection, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import { aggregate, distinctOutermost, PrefixSet, subtract, totalSize } from '../../address/prefix-set.js';
import { formatDomain, formatPrefix } from '../../address/text.js';
import type { Shortfall } from '../views.js';
import { without } from './holdings.js';
import { type Intent, restate } from './intent.js';
import { type Level, marketOf } from './level.js';
import type { Market } from './market.js';

/** Claims for demand that names its prefix, and what stands in the way of the rest. */
export function claimExact(
  level: Level,
  markets: readonly Market[],
): { intents: Intent[]; blocked: Shortfall[] } {
  const { stock, context, set } = level;
  const intents: Intent[] = [];
  const blocked: Shortfall[] = [];
  if (level.exact.length === 0) return { intents, blocked };
  const have = aggregate([...stock.held, ...stock.supply]);
  const dormant = without(stock.deprecated, [...stock.supply, ...level.clashed]);

  for (const prefix of distinctOutermost(level.exact)) {
    for (const piece of dormant) {
      if (!overlaps(piece, prefix) || !marketOf(level, piece).isActive(piece)) continue;
      intents.push(restate(context, piece.space, piece.entry, intersection(piece, prefix)));
    }
    let missing = subtract(prefix, have);
    let cause: Shortfall['cause'] = 'no-space';
    let text = `no parent or pool offers ${formatPrefix(prefix)}; the domain above must manage it first`;
    for (const market of missing.length > 0 ? markets : []) {
      const holder = market.occupant(prefix);
      if (holder) text = `domain ${formatDomain(holder.domain)} has claimed ${formatPrefix(holder)}`;
      else if (market.space.coverOf(prefix, level.agenda.now))
        text = 'it is deprecated, about to expire, or was lost in a clash not long ago';
      const gaps = new PrefixSet(missing);
      const claimed: Prefix[] = [];
      for (const part of market.ranges(prefix, [])) {
        if (!gaps.touches(part) || market.occupant(part)) continue;
        if (sizeOf(part) > market.refusals.maxSize) {
          cause = 'denied';
          text = 'the parent denied a claim of that size; trying again later';
          continue;
        }
        const intent = market.claim(part);
        if (intent) {
          intents.push(intent);
          claimed.push(part);
        }
      }
      missing = without(missing, claimed);
    }
    if (missing.length > 0) blocked.push({ set, within: prefix, addresses: totalSize(missing), cause, text });
  }
  return { intents, blocked };
}

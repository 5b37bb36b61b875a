import type { Identifier } from '../../address/identifier.js';
import type { Seconds } from '../../time/clock.js';
import type { Context } from '../claims/context.js';
import { type LapseExchange, spaceOf } from '../claims/lapse-exchange.js';
import type { LapseTable } from '../claims/lapse-table.js';
import { senderOf } from '../claims/quotas.js';
import type { Review } from './review.js';

/**
 * Frees the lapsed prefixes of domains that cannot say whether they still use them. A lapsed prefix is kept until its
 * holder's list of the space that it still needs omits it (see claims/lapses.ts). A plain RFC 2909 peer or an older
 * mascd neither sends nor relays such lists, and never claims the prefix again. So once such a domain is heard from
 * after the prefix's end, this node records an empty list in its name, marked by node ID 0.
 */
export function answerForOlderPeers(context: Context, exchange: LapseExchange, review: Review): void {
  const { lapses, flooding, settings } = context;
  for (const table of lapses.tables.values()) {
    if (table.lapses.length === 0) continue;
    const older = [...flooding.sessions].filter(
      (session) => exchange.isOlder(session) && review.elapsed(exchange.untilSpoken(session)),
    );
    if (older.length === 0) continue;
    const isConnected = (domain: Identifier): boolean =>
      older.some(
        (session) => session.peer.domain === domain && spaceOf(session, settings.domain) === table.parent,
      );
    // A peer that knows no need lists does not pass on those of the domains behind it. A new claim by such a domain is
    // taken instead as the sign that it is running again.
    const hasClaimedSince = (domain: Identifier, time: Seconds): boolean =>
      table.listsOf(domain).every(({ node }) => node === 0) &&
      [...(lapses.spaceOf(table.parent)?.claims.of(domain) ?? [])].some(
        (entry) =>
          entry.occupies &&
          entry.timestamp >= time &&
          older.some(({ peer }) => senderOf(entry) === peer.address),
      );
    for (const [domain, time] of lastEnds(table)) {
      if (domain !== settings.domain && (isConnected(domain) || hasClaimedSince(domain, time)))
        lapses.addList({ parent: table.parent, domain, node: 0, time, isComplete: true, needs: [] });
    }
  }
}

/** Returns, for each domain with lapses in the table, when the last of its prefixes ran out. */
function lastEnds({ lapses }: LapseTable): Map<Identifier, Seconds> {
  const ends = new Map<Identifier, Seconds>();
  for (const { domain, end } of lapses) ends.set(domain, Math.max(end, ends.get(domain) ?? 0));
  return ends;
}

// This module checks the invariants that are stated on ClaimCache, LapseTable and ConfirmedClaims. The other checks
// watch a node from outside, and would notice a broken invariant only much later, once it had done harm.

import { covers, MULTICAST, overlaps, type Prefix } from '../../address/prefix.js';
import { aggregate, totalSize } from '../../address/prefix-set.js';
import { formatDomain, formatPrefix } from '../../address/text.js';
import type { ClaimCache } from '../../masc/claims/cache.js';
import type { ConfirmedClaims } from '../../masc/claims/confirmed.js';
import type { Context } from '../../masc/claims/context.js';
import type { Entry, Tally } from '../../masc/claims/entry.js';
import type { LapseTable } from '../../masc/claims/lapse-table.js';
import { expiryOf, isHeld, isPending, supersedes } from '../../masc/compare.js';

type Faults = Generator<string, void>;

/**
 * In a claim cache with more entries than this, overlapping claims are not checked against each other, because that can
 * take quadratic time.
 */
const MAX_COMPARED = 1000;

/** Describes the first invariant that a node's state breaks, if any. Call it between events. It changes nothing. */
export function brokenInvariant(context: Context): string | undefined {
  const [fault] = faultsOf(context);
  return fault;
}

function* faultsOf({ spaces, lapses, confirmed }: Context): Faults {
  const counts = new Map<Tally, number>();
  for (const { managed, claims, hints } of spaces.all) {
    const [offers, entries] = [managed.all(), claims.all()];
    yield* cacheFaults(managed, offers);
    yield* cacheFaults(claims, entries);
    const own = entries.filter(({ domain }) => domain === spaces.domain);
    const indexed = claims.of(spaces.domain);
    if (indexed.size !== own.length || !own.every((entry) => indexed.has(entry)))
      yield "a cache's index of the local domain's claims differs from the cache";
    for (const { tally } of offers.concat(entries, hints.all()))
      if (tally) counts.set(tally, (counts.get(tally) ?? 0) + 1);
  }
  for (const [{ source, claims }, count] of counts)
    if (claims !== count) yield `${claims} claims are counted for ${source}, but ${count} are cached`;
  for (const table of lapses.tables.values()) yield* lapseFaults(table);
  yield* confirmedFaults(confirmed);
}

function* cacheFaults(cache: ClaimCache, entries: readonly Entry[]): Faults {
  if (cache.size !== entries.length) yield `a cache counts ${cache.size} entries, but has ${entries.length}`;
  for (const entry of entries) {
    const { whole, state } = entry;
    if (state === 'gone') yield `${nameOf(entry)} is marked as gone, but is cached`;
    if (whole === entry && state !== 'waiting' && expiryOf(entry) < cache.nextExpiry)
      yield `${nameOf(entry)} expires before its cache's next expiry`;
    if (whole !== entry && !(whole.state === 'ended' && isHeld(whole) && covers(whole, entry)))
      yield `${nameOf(entry)} is a remainder of no withdrawn claim`;
    if (entries.length > MAX_COMPARED) continue;
    const near = cache.overlapping(entry);
    if (isHeld(entry) && entry.occupies && cache.cutsOf(entry, near).length > 0)
      yield `${nameOf(entry)} is held, although a WITHDRAW has taken it back`;
    if (
      whole === entry &&
      near.some((other) => other !== entry && other.whole === other && supersedes(other, entry))
    )
      yield `${nameOf(entry)} is cached beside a claim that supersedes it`;
  }
  // Only IPv4 is counted, because sums of IPv6 addresses are too large to be exact.
  const claimed = totalSize(
    aggregate(entries.filter((entry) => entry.occupies && covers(MULTICAST[4], entry))),
  );
  const taken = cache.trie.takenIn(MULTICAST[4]);
  if (taken !== claimed) yield `${claimed} addresses are claimed in a cache, but ${taken} count as taken`;
}

function* lapseFaults({ parent, lapses, lists, revocations, isIdle }: LapseTable): Faults {
  for (const [at, lapse] of lapses.entries()) {
    const before = lapses[at - 1];
    if (before && (before.address >= lapse.address || overlaps(before, lapse)))
      yield `the lapse of ${nameOf(lapse)} overlaps the one before it, or is out of order`;
  }
  if ([...lapses, ...lists, ...revocations].some((record) => record.parent !== parent))
    yield `the lapse table of domain ${formatDomain(parent)} has a record of another space`;
  if (new Set(lists.map(({ domain, node }) => `${domain} ${node}`)).size < lists.length)
    yield 'a lapse table has two need lists of one node';
  if (isIdle !== (lapses.length === 0 && lists.every(({ needs }) => needs.length === 0)))
    yield "a lapse table's count of needs differs from its lists";
}

function* confirmedFaults({ open }: ConfirmedClaims): Faults {
  for (const claim of open) {
    if (!isPending(claim)) yield `${nameOf(claim)} is confirmed, but is not a pending claim`;
    const rival = open.find(
      (other) => other.parent === claim.parent && other.domain !== claim.domain && overlaps(other, claim),
    );
    if (rival) yield `both ${nameOf(claim)} and ${nameOf(rival)} are confirmed`;
  }
}

function nameOf(claim: Prefix & Pick<Entry, 'domain'>): string {
  return `${formatPrefix(claim)} of domain ${formatDomain(claim.domain)}`;
}

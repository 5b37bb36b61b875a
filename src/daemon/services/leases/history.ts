// This module finds the entries that `mascctl history TEXT` shows. The text may be a group, a lease's name or ID, or
// words to search for.
import { parseStreamUrl } from '../../../address/stream-url.js';
import type { LeaseEngine } from '../../../leases/engine/engine.js';
import type { Entry } from '../../../leases/history.js';
import { Search } from '../../../leases/search/search.js';
import type { Requester } from './search/scanner.js';

/**
 * For at most this many renamed leases, the entries from before the renaming are looked up too. Each lookup may cost a
 * pass over the whole history.
 */
const MAX_RENAMED = 8;

type Source = Pick<LeaseEngine, 'history'>;

/**
 * Returns the newest `limit` history entries that match `text`, oldest first. The text is tried as a group, then as a
 * name, then as an ID, and last as a search.
 */
export async function historyOf(
  text: string,
  limit: number,
  engine: Source,
  requester?: Requester,
): Promise<Entry[]> {
  const url = parseStreamUrl(text);
  const ofGroup = url ? await engine.history({ address: url.address }, limit) : [];
  if (ofGroup.length > 0) return ofGroup;
  const ofName = await engine.history({ name: text }, limit);
  if (ofName.length > 0) return withEarlier(ofName, limit, engine);
  // A group with no history is not tried as a search, because a search for 239.1.1.1 would also find 239.1.1.10, which
  // is another group.
  if (url) return [];
  const ofId = /^([\da-f]{2})+$/i.test(text) ? await engine.history({ id: text.toLowerCase() }, limit) : [];
  const search = Search.of(text);
  return ofId.length > 0 || !search ? ofId : searched(search, limit, engine, requester);
}

/**
 * Returns the entries of each lease that matched the search at any time, including its entries that do not match.
 * Clients work out what an entry changed by comparing it with the one before, so a gap would attribute a change to the
 * wrong person.
 */
async function searched(
  search: Search,
  limit: number,
  engine: Source,
  requester?: Requester,
): Promise<Entry[]> {
  const isAbandoned = (): boolean => requester?.destroyed ?? false;
  const found = await engine.history({ fits: (entry) => search.fitsEntry(entry), isAbandoned }, limit);
  if (found.length === 0 || isAbandoned()) return [];
  return engine.history({ ids: [...new Set(found.map(({ id }) => id))] }, limit);
}

/** Adds to the entries of one name the entries that each of those leases had before it was given that name. */
async function withEarlier(entries: Entry[], limit: number, engine: Source): Promise<Entry[]> {
  const firsts = new Map<string, Entry>();
  for (const entry of entries) if (!firsts.has(entry.id)) firsts.set(entry.id, entry);
  for (const first of [...firsts.values()].filter(({ action }) => action !== 'granted').slice(-MAX_RENAMED)) {
    const past = await engine.history({ id: first.id }, limit);
    const end = past.findIndex((entry) => isSame(entry, first));
    // The earlier entries are inserted from the newest to the oldest, each before the previous one, so that they keep
    // their true order even if the clock was set back.
    let at = entries.indexOf(first);
    for (const entry of past.slice(0, Math.max(end, 0)).reverse()) {
      while (at > 0 && (entries[at - 1] as Entry).time > entry.time) at--;
      entries.splice(at, 0, entry);
    }
  }
  return entries.slice(-limit);
}

function isSame(a: Entry, b: Entry): boolean {
  return a.time === b.time && a.action === b.action && a.name === b.name && a.details === b.details;
}

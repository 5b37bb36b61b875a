// What `history` shows for a text.
import { parseStreamUrl } from '../../../address/stream-url.js';
import type { LeaseEngine } from '../../../leases/engine/engine.js';
import type { Entry } from '../../../leases/history.js';
import { Search } from '../../../leases/search/search.js';
import type { Asker } from './search/scanner.js';

/** Of so many leases the time before a renaming is looked up. Each may cost a pass over the history. */
const MOST_RENAMED = 8;

type Source = Pick<LeaseEngine, 'history'>;

/** The newest `limit` entries of a group, or else of a name, or else of an ID, or else of a search. Oldest first. */
export async function historyOf(
  text: string,
  limit: number,
  engine: Source,
  asker?: Asker,
): Promise<Entry[]> {
  const url = parseStreamUrl(text);
  const ofGroup = url ? await engine.history({ address: url.address }, limit) : [];
  if (ofGroup.length > 0) return ofGroup;
  const ofName = await engine.history({ name: text }, limit);
  if (ofName.length > 0) return withEarlier(ofName, limit, engine);
  // A search for 239.1.1.1 would find 239.1.1.10, which says nothing of who held the group.
  if (url) return [];
  const ofId = /^([\da-f]{2})+$/i.test(text) ? await engine.history({ id: text.toLowerCase() }, limit) : [];
  const search = Search.of(text);
  return ofId.length > 0 || !search ? ofId : searched(search, limit, engine, asker);
}

/**
 * All entries of each lease that ever fitted. Clients tell what an entry changed by comparing it with the one before,
 * so a gap would put a change down to the wrong person.
 */
async function searched(search: Search, limit: number, engine: Source, asker?: Asker): Promise<Entry[]> {
  const isAbandoned = (): boolean => asker?.destroyed ?? false;
  const found = await engine.history({ fits: (entry) => search.fitsEntry(entry), isAbandoned }, limit);
  if (found.length === 0 || isAbandoned()) return [];
  return engine.history({ ids: [...new Set(found.map(({ id }) => id))] }, limit);
}

/** Adds what happened to each lease before it got the name. */
async function withEarlier(entries: Entry[], limit: number, engine: Source): Promise<Entry[]> {
  const firsts = new Map<string, Entry>();
  for (const entry of entries) if (!firsts.has(entry.id)) firsts.set(entry.id, entry);
  for (const first of [...firsts.values()]
    .filter(({ action }) => action !== 'granted')
    .slice(-MOST_RENAMED)) {
    const past = await engine.history({ id: first.id }, limit);
    const end = past.findIndex((entry) => isSame(entry, first));
    // From the newest back, so that each goes before the last whatever the clock showed.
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

import type { Identifier } from '../../address/identifier.js';
import { FREED_MEMORY, HISTORY_MEMORY, type LeaseStore, type StoreUpdate } from '../../leases/store.js';
import { begin, Connection, type Query } from './connection.js';
import { merge, type Position, type Reading, readChanges, readMuch } from './feed.js';
import { forget, readHistory } from './history.js';
import { announceLongWork, isAnyBusy, keepTurn, lock } from './lock.js';
import { type Limits, save } from './save.js';
import { prepareSchema } from './schema.js';
import { targetOf } from './target.js';

export const LIMITS: Limits = { feed: 200_000, freed: FREED_MEMORY };

/**
 * It changes nothing, yet its commit needs the disk and the synchronous standbys. Made under the lock, so that
 * only one session at a time is left waiting for those.
 */
const PROBE = 'UPDATE mascd.owner SET format = format';
/** In milliseconds: for how long a write shows that the database can be written. */
const PROOF_LASTS = 10_000;
/** How often in a row the others may have written much more while this server read. */
const CHASES = 5;

/** The leases that a domain's servers share. It connects on first use, and again after any failure. */
export function postgresLeases(url: string, domain: Identifier, limits = LIMITS): LeaseStore {
  let identity: string | undefined;
  let writtenAt = -Infinity;
  const target = targetOf(url);
  const connection = new Connection(target, async (query) => {
    writtenAt = -Infinity;
    identity = await prepareSchema(query, domain);
  });
  /** For the history, which must not wait for a turn, nor hold one up. */
  const aside = new Connection(target, async (query) => void (await prepareSchema(query, domain)));
  /** Past what `decide` has seen. It passes a write only once that is committed, so one in doubt comes back as news. */
  let position: Position | undefined;

  /** A result leaves the transaction open, and with `writes` the lock held. */
  async function catchUp(query: Query, since: Position, writes: boolean): Promise<Reading | undefined> {
    await (writes ? lock(query) : query(begin()));
    const reading = await readChanges(query, since, domain);
    if (!reading) await query('ROLLBACK');
    return reading;
  }

  async function reload(query: Query, writes: boolean): Promise<Reading> {
    let from = position;
    let news: StoreUpdate | undefined;
    for (let chase = 0; chase < CHASES; chase++) {
      const much = await readMuch(query, from);
      from = much.position;
      news = news && !much.news.complete ? merge(news, much.news) : much.news;
      const since = await catchUp(query, from, writes);
      if (!since) continue;
      // Taking in a million leases is more than a moment's work.
      if (writes) await announceLongWork(query);
      return { ...since, news: merge(news, since.news) };
    }
    throw new Error('the leases change faster than they can be loaded');
  }

  return {
    isShared: true,
    get identity() {
      return identity;
    },
    transact: (writes, decide) =>
      connection.use(async (query) => {
        const reading =
          (position && (await catchUp(query, position, writes))) ?? (await reload(query, writes));
        if (!writes) await query('COMMIT');
        const deciding = decide(reading.news, reading.time);
        const decided = await (writes ? keepTurn(query, deciding) : deciding);
        position = reading.position;
        const next = decided.length > 0 ? await save(query, decided, position, limits) : position;
        if (writes) await query('COMMIT');
        position = next;
        if (decided.length > 0) writtenAt = performance.now();
      }),
    history: (key, limit) => readHistory(aside, domain, key, limit),
    forget: (time) => forget(aside, domain, time, limits.history ?? HISTORY_MEMORY),
    probe: () =>
      connection.use(async (query) => {
        if (performance.now() - writtenAt < PROOF_LASTS) return;
        // Waiting for a turn would hold up this server's reads.
        if (writtenAt > -Infinity && (await isAnyBusy(query))) return;
        await lock(query);
        await query(PROBE);
        await query('COMMIT');
        writtenAt = performance.now();
      }),
    close: async () => void (await Promise.all([connection.close(), aside.close()])),
  };
}

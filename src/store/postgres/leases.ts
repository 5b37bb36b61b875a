import type { Identifier } from '../../address/identifier.js';
import { FREED_MEMORY, HISTORY_MEMORY, type LeaseStore, type StoreUpdate } from '../../leases/store.js';
import { begin, Connection, type Query } from './connection.js';
import { merge, type Position, type Reading, readBulk, readChanges } from './feed.js';
import { forget, readHistory } from './history.js';
import { announceLongWork, isAnyBusy, keepLock, lock } from './lock.js';
import { type Limits, save } from './save.js';
import { prepareSchema } from './schema.js';
import { targetOf } from './target.js';

export const LIMITS: Limits = { feed: 200_000, freed: FREED_MEMORY };

/**
 * This statement tests that the database can be written: it changes nothing, yet its commit needs the disk and the
 * synchronous standbys. It runs under the write lock, so that only one session at a time can be left waiting for those.
 */
const PROBE = 'UPDATE mascd.owner SET format = format';
/** For this many milliseconds after a successful write, the database is taken to be writable and is not probed. */
const PROOF_LASTS = 10_000;
/** A load fails after this many attempts in a row during which the other servers wrote too much to catch up with. */
const MOST_LOADS = 5;

/**
 * Returns the lease store that a domain's servers share in PostgreSQL. It connects on first use, and again after any
 * failure.
 */
export function postgresLeases(url: string, domain: Identifier, limits = LIMITS): LeaseStore {
  let identity: string | undefined;
  let writtenAt = -Infinity;
  const target = targetOf(url);
  const connection = new Connection(target, async (query) => {
    writtenAt = -Infinity;
    identity = await prepareSchema(query, domain);
  });
  /**
   * The history has a connection of its own, so that its queries neither wait for a lease transaction nor delay one.
   */
  const historyConnection = new Connection(
    target,
    async (query) => void (await prepareSchema(query, domain)),
  );
  /**
   * `position` is the point in the record of changes (see feed.ts) up to which `decide` has been given updates. It
   * moves past our own write only once the commit is answered, so a write whose outcome is unknown comes back in the
   * next update if it was saved.
   */
  let position: Position | undefined;

  /**
   * Reads the changes since a position. On success the transaction stays open, and with `writes` it holds the write
   * lock. If the changes cannot be read in one answer, it rolls back and returns undefined.
   */
  async function catchUp(query: Query, since: Position, writes: boolean): Promise<Reading | undefined> {
    await (writes ? lock(query) : query(begin()));
    const reading = await readChanges(query, since, domain);
    if (!reading) await query('ROLLBACK');
    return reading;
  }

  async function reload(query: Query, writes: boolean): Promise<Reading> {
    let from = position;
    let update: StoreUpdate | undefined;
    for (let attempt = 0; attempt < MOST_LOADS; attempt++) {
      const bulk = await readBulk(query, from);
      from = bulk.position;
      update = update && !bulk.update.complete ? merge(update, bulk.update) : bulk.update;
      const since = await catchUp(query, from, writes);
      if (!since) continue;
      // Putting a million leases into the table takes seconds, so the other servers are told to wait for the lock.
      if (writes) await announceLongWork(query);
      return { ...since, update: merge(update, since.update) };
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
        const deciding = decide(reading.update, reading.time);
        const decided = await (writes ? keepLock(query, deciding) : deciding);
        position = reading.position;
        const next = decided.length > 0 ? await save(query, decided, position, limits) : position;
        if (writes) await query('COMMIT');
        position = next;
        if (decided.length > 0) writtenAt = performance.now();
      }),
    history: (key, limit) => readHistory(historyConnection, domain, key, limit),
    forget: (time) => forget(historyConnection, domain, time, limits.history ?? HISTORY_MEMORY),
    probe: () =>
      connection.use(async (query) => {
        if (performance.now() - writtenAt < PROOF_LASTS) return;
        // The probe is skipped during another server's long work, since waiting for the lock would delay this server's
        // reads.
        if (writtenAt > -Infinity && (await isAnyBusy(query))) return;
        await lock(query);
        await query(PROBE);
        await query('COMMIT');
        writtenAt = performance.now();
      }),
    close: async () => void (await Promise.all([connection.close(), historyConnection.close()])),
  };
}

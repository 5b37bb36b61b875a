import type { Identifier } from '../../address/identifier.js';
import { FREED_MEMORY, type LeaseStore } from '../../leases/store.js';
import { begin, Connection, type Query } from './connection.js';
import { merge, type Position, type Reading, readAll, readChanges } from './feed.js';
import { type Limits, save } from './save.js';
import { prepareSchema } from './schema.js';
import { targetOf } from './target.js';

const LIMITS: Limits = { feed: 200_000, freed: FREED_MEMORY };

/** Readers and pg_dump pass this lock; writers take turns. */
const LOCK = `${begin()}; LOCK TABLE mascd.owner IN EXCLUSIVE MODE`;
/**
 * It changes nothing, yet its commit needs the disk and the synchronous standbys. Made under the lock, so that
 * only one session at a time is left waiting for those.
 */
const PROBE = 'UPDATE mascd.owner SET format = format';
/** In milliseconds: for how long a write shows that the database can be written. */
const PROOF_LASTS = 10_000;
/** Taking in a million leases is more than a moment's work. */
const PATIENCE = "SET LOCAL idle_in_transaction_session_timeout = '30s'";

/** The leases that a domain's servers share. It connects on first use, and again after any failure. */
export function postgresLeases(url: string, domain: Identifier, limits = LIMITS): LeaseStore {
  let identity: string | undefined;
  let writtenAt = -Infinity;
  const connection = new Connection(targetOf(url), async (query) => {
    writtenAt = -Infinity;
    identity = await prepareSchema(query, domain);
  });
  /** Past what `decide` has seen. It passes a write only once that is committed, so one in doubt comes back as news. */
  let position: Position | undefined;

  /** A result leaves the transaction open, and with `writes` the lock held. */
  async function catchUp(query: Query, since: Position, writes: boolean): Promise<Reading | undefined> {
    await query(writes ? LOCK : begin());
    const reading = await readChanges(query, since, domain);
    if (!reading) await query('ROLLBACK');
    return reading;
  }

  async function reload(query: Query, writes: boolean): Promise<Reading> {
    const all = await readAll(query);
    const since = await catchUp(query, all.position, writes);
    if (!since) throw new Error('the leases change faster than they can be loaded');
    if (writes) await query(PATIENCE);
    return { ...since, news: merge(all.news, since.news) };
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
        const decided = await decide(reading.news, reading.time);
        position = reading.position;
        const next = decided.length > 0 ? await save(query, decided, position, limits) : position;
        if (writes) await query('COMMIT');
        position = next;
        if (decided.length > 0) writtenAt = performance.now();
      }),
    probe: () =>
      connection.use(async (query) => {
        if (performance.now() - writtenAt < PROOF_LASTS) return;
        await query(LOCK);
        await query(PROBE);
        await query('COMMIT');
        writtenAt = performance.now();
      }),
    close: () => connection.close(),
  };
}

import type { Identifier } from '../../address/identifier.js';
import { FREED_MEMORY, type LeaseStore } from '../../leases/store.js';
import { Connection, type Query } from './connection.js';
import { merge, type Position, type Reading, readAll, readChanges } from './feed.js';
import { type Limits, save } from './save.js';
import { prepareSchema, readIdentity } from './schema.js';

const LIMITS: Limits = { feed: 200_000, freed: FREED_MEMORY };

/** Readers and pg_dump pass this lock; writers take turns. */
const LOCK = 'BEGIN; LOCK TABLE mascd.owner IN EXCLUSIVE MODE';
/** Taking in a million leases is more than a moment's work. */
const PATIENCE = "SET LOCAL idle_in_transaction_session_timeout = '30s'";

/** The leases that a domain's servers share. It connects on first use, and again after any failure. */
export function postgresLeases(url: string, domain: Identifier, limits = LIMITS): LeaseStore {
  let identity: string | undefined;
  const connection = new Connection(url, async (query) => {
    await prepareSchema(query, domain);
    identity = await readIdentity(query);
  });
  /** Past what `decide` has seen. It passes a write only once that is committed, so one in doubt comes back as news. */
  let position: Position | undefined;

  /** With `writes`, a result leaves the transaction open and the lock held. */
  async function catchUp(query: Query, since: Position, writes: boolean): Promise<Reading | undefined> {
    if (writes) await query(LOCK);
    const reading = await readChanges(query, since, domain);
    if (writes && !reading) await query('ROLLBACK');
    return reading;
  }

  async function reload(query: Query, writes: boolean): Promise<Reading> {
    const all = await readAll(query);
    const since = await catchUp(query, all.position, writes);
    if (!since) throw new Error('the leases change faster than they can be loaded');
    if (writes) await query(PATIENCE);
    return { position: since.position, news: merge(all.news, since.news) };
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
        const decided = decide(reading.news);
        position = reading.position;
        const next = decided.length > 0 ? await save(query, decided, position, limits) : position;
        if (writes) await query('COMMIT');
        position = next;
      }),
    close: () => connection.close(),
  };
}

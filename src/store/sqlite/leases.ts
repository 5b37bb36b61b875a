import { FREED_MEMORY, HISTORY_MEMORY, type LeaseStore, type StoreUpdate } from '../../leases/store.js';
import { EARLIEST } from '../../masc/checked-clock.js';
import type { Seconds } from '../../time/clock.js';
import { SerialQueue } from '../../time/task-queue.js';
import { NO_UPDATE } from '../lease-row.js';
import { type Database, inTransaction } from './connection.js';
import { HISTORY_TABLES, readHistory, trimHistory } from './history.js';
import { prepareSave } from './save.js';
import { readSettled, saveInSlices, undoUnfinished, weightOf } from './staging.js';
import { readFreed, readLeases } from './transfer.js';

/**
 * Writes that touch up to about this many rows (see `weightOf`) go into one SQLite transaction, which takes some tens
 * of milliseconds. A larger batch is saved in many transactions (see staging.ts).
 */
const AT_ONCE = 9000;

/** Returns the lease store of a single server, which lives in its state file. */
export function sqliteLeases(
  database: Database,
  freedMemory = FREED_MEMORY,
  historyMemory = HISTORY_MEMORY,
): LeaseStore {
  const save = prepareSave(database);
  const forgetFreed = database.prepare('DELETE FROM freed WHERE turn <= (SELECT max(turn) FROM freed) - ?');
  let isLoaded = false;
  let mayBeUnfinished = true;
  /** `untrimmed` estimates how much the history has grown since it was last trimmed, in the units of `weightOf`. */
  let untrimmed = 0;
  const trimming = new SerialQueue();

  async function settle(): Promise<void> {
    await undoUnfinished(database);
    mayBeUnfinished = false;
  }

  function forget(time: Seconds): Promise<void> {
    untrimmed = 0;
    return trimming.run(async () => {
      for (const table of HISTORY_TABLES) await trimHistory(database, table, historyMemory, time);
    });
  }

  return {
    isShared: false,
    async transact(_writes, decide) {
      // Undoing an unfinished import may fail on a full disk. The leases can still be read then, so the failure is
      // ignored.
      if (!isLoaded) await settle().catch(() => {});
      const writes = await decide(isLoaded ? NO_UPDATE : load(database));
      if (writes.length > 0 && mayBeUnfinished) await settle();
      let weight = 0;
      for (const write of writes) {
        weight += weightOf(write);
        if (write.before && write.audit) untrimmed += weightOf(write);
      }
      if (weight > AT_ONCE) {
        mayBeUnfinished = true;
        await saveInSlices(database, writes, weight);
      } else if (weight > 0) {
        inTransaction(database, () => {
          save(writes);
          forgetFreed.get(freedMemory);
        });
      }
      isLoaded = true;
      // A failure to trim is ignored, because its cause also fails the next write, and that failure is reported.
      if (untrimmed > historyMemory / 5) forget(-Infinity).catch(() => {});
    },
    history: (key, limit) => readHistory(database, key, limit),
    forget,
    // The state file stays open: MASC uses it too, and whoever opened it closes it.
    async close() {
      await trimming.drained();
    },
  };
}

export function hasLeases(database: Database, now: Seconds): boolean {
  const running = database.prepare(
    'SELECT 1 FROM leases WHERE keep IS NOT NULL OR held_until > ? OR held_until < ?',
  );
  return readSettled(database, () => running.get(now, EARLIEST) !== undefined);
}

function load(database: Database): StoreUpdate {
  return readSettled(database, () => ({
    complete: true,
    leases: readLeases(database),
    ended: [],
    freed: readFreed(database),
  }));
}

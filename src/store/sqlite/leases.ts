import { FREED_MEMORY, HISTORY_MEMORY, type LeaseStore, type StoreUpdate } from '../../leases/store.js';
import { EARLIEST } from '../../masc/checked-clock.js';
import type { Seconds } from '../../time/clock.js';
import { SerialQueue } from '../../time/task-queue.js';
import { NO_NEWS } from '../lease-row.js';
import { type Database, inTransaction } from './connection.js';
import { BOOKS, readHistory, trimHistory } from './history.js';
import { prepareSave } from './save.js';
import { readSettled, saveInSlices, undoUnfinished, weightOf } from './staging.js';
import { readFreed, readLeases } from './transfer.js';

/** The most weight for one transaction, which takes some tens of milliseconds. */
const AT_ONCE = 9000;

/** The leases of one server, in its state file. */
export function sqliteLeases(
  database: Database,
  freedMemory = FREED_MEMORY,
  historyMemory = HISTORY_MEMORY,
): LeaseStore {
  const save = prepareSave(database);
  const forgetFreed = database.prepare('DELETE FROM freed WHERE turn <= (SELECT max(turn) FROM freed) - ?');
  let isLoaded = false;
  let mayBeUnfinished = true;
  /** The weight of the changes since the history was last trimmed. */
  let untrimmed = 0;
  const trimming = new SerialQueue();

  async function settle(): Promise<void> {
    await undoUnfinished(database);
    mayBeUnfinished = false;
  }

  function forget(time: Seconds): Promise<void> {
    untrimmed = 0;
    return trimming.run(async () => {
      for (const book of BOOKS) await trimHistory(database, book, historyMemory, time);
    });
  }

  return {
    isShared: false,
    async transact(_writes, decide) {
      // On a full disk the leases can still be read.
      if (!isLoaded) await settle().catch(() => {});
      const writes = await decide(isLoaded ? NO_NEWS : load(database));
      if (writes.length > 0 && mayBeUnfinished) await settle();
      let weight = 0;
      for (const write of writes) {
        weight += weightOf(write);
        if (write.before && write.deed) untrimmed += weightOf(write);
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
      // What makes this fail makes the next write fail too, and that is reported.
      if (untrimmed > historyMemory / 5) forget(-Infinity).catch(() => {});
    },
    history: (key, limit) => readHistory(database, key, limit),
    forget,
    // The state file has other users, and is closed by its opener.
    async close() {
      await trimming;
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

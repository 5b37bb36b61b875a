// Writers take turns. A turn is short, unless its server says that it has long work to do.
import { begin, type Query } from './connection.js';

/** Readers and pg_dump pass this lock. */
export const LOCK = 'LOCK TABLE mascd.owner IN EXCLUSIVE MODE';
/** "MASL". This advisory lock tells the others that the holder of LOCK is busy, and not stuck. */
const LONG_WORK = 0x4d41534c;
/** In milliseconds. */
const LONGEST_WAIT = 300_000;
const LAST_TRY = 250;
const HEARTBEAT = 500;

/** Starts a transaction that has the lock. It waits out another server's long work, such as an import. */
export async function lock(query: Query): Promise<void> {
  const until = performance.now() + LONGEST_WAIT;
  for (let isLast = false; ; ) {
    try {
      await query(`${begin()}; ${isLast ? `SET LOCAL lock_timeout = ${LAST_TRY};` : ''} ${LOCK}`);
      return;
    } catch (error) {
      if (isLast || (error as NodeJS.ErrnoException).code !== '55P03') throw error;
    }
    await query('ROLLBACK');
    // Long work may have ended only just now, hence one more try.
    isLast = !(await isAnyBusy(query)) || performance.now() > until;
  }
}

export async function isAnyBusy(query: Query): Promise<boolean> {
  const [[isFree] = []] = await query<[boolean]>(`SELECT pg_try_advisory_xact_lock_shared(${LONG_WORK})`);
  return !isFree;
}

/** For the rest of a turn the others wait, and the database bears with this server's pauses. */
export async function announceLongWork(query: Query, pause = '30s'): Promise<void> {
  await query(
    `SET LOCAL idle_in_transaction_session_timeout = '${pause}'; SELECT pg_advisory_xact_lock(${LONG_WORK})`,
  );
}

/** Keeps the turn for as long as `work` takes. A session that is lost meanwhile fails its next statement. */
export async function keepTurn<T>(query: Query, work: T | Promise<T>): Promise<T> {
  if (!(work instanceof Promise)) return work;
  let beat: Promise<void> | undefined;
  const timer = setInterval(() => {
    beat ??= announceLongWork(query).then(
      () => {
        beat = undefined;
      },
      () => {},
    );
  }, HEARTBEAT);
  try {
    return await work;
  } finally {
    clearInterval(timer);
    await beat;
  }
}

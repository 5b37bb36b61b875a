// Only the server that holds the write lock may change leases. The lock is held briefly, and the others soon give up
// waiting, unless its holder has announced long work such as an import.
import { begin, type Query } from './connection.js';

/** The write lock. Its mode does not block readers or pg_dump. */
export const LOCK = 'LOCK TABLE mascd.owner IN EXCLUSIVE MODE';
/**
 * This advisory lock ("MASL" in ASCII) tells the other servers that the holder of the write lock is busy, and not
 * stuck.
 */
const LONG_WORK = 0x4d41534c;
/**
 * A server waits at most this many milliseconds for the write lock while another does long work, such as an import.
 * LAST_TRY and HEARTBEAT are in milliseconds too.
 */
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
    // If nobody has announced long work, it may have ended just now, so the lock is tried once more before giving up.
    isLast = !(await isAnyBusy(query)) || performance.now() > until;
  }
}

export async function isAnyBusy(query: Query): Promise<boolean> {
  const [[isFree] = []] = await query<[boolean]>(`SELECT pg_try_advisory_xact_lock_shared(${LONG_WORK})`);
  return !isFree;
}

/**
 * Announces that this transaction will take long. Until it ends, the other servers keep waiting for the lock, and the
 * database lets the session idle for `pause`.
 */
export async function announceLongWork(query: Query, pause = '30s'): Promise<void> {
  await query(
    `SET LOCAL idle_in_transaction_session_timeout = '${pause}'; SELECT pg_advisory_xact_lock(${LONG_WORK})`,
  );
}

/**
 * Keeps the write lock alive for as long as `work` takes. If the session is lost meanwhile, its next statement fails.
 */
export async function keepLock<T>(query: Query, work: T | Promise<T>): Promise<T> {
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

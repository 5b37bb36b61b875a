import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { type Identifier, identifier } from '../../address/identifier.js';
import { formatDomain } from '../../address/text.js';
import {
  column,
  type Database,
  inTransaction,
  openDatabase,
  openScript,
  peekUserVersion,
  pragma,
  RESULT,
  resultOf,
  runSql,
  type Script,
} from './connection.js';
import { hasLog, headerOf, isLogCut, isLogged } from './file-format.js';
import { loadHeard } from './heard-claims.js';
import { loadSnapshot } from './masc-storage.js';
import { APPLICATION_ID, FORMAT_VERSION, formatOf, migrate } from './schema.js';

/** A StateError says that the state file cannot be used. Its message is one line for the operator. */
export class StateError extends Error {}

export interface StateFile {
  readonly path: string;
  readonly database: Database;
  /**
   * Backups read the file through this descriptor. It is closed after the database, as closing it would drop SQLite's
   * locks.
   */
  readonly descriptor: number;
  close(): void;
}

const RECOVERY_ADVICE =
  'restore a backup, or move the state folder away to start afresh (see docs/operating/backup.md)';
/**
 * SQLite reports some failures on a full disk as I/O errors. With fewer bytes free than this, such an error means a
 * full disk.
 */
const LITTLE_ROOM = 64 * 1024;
const CACHE_KIB = 16_000;
/**
 * A marker file of this name records that the state was restored from a backup. Only the header of state.db shows that,
 * and `useLog` must rewrite that header before any table can be written. So the marker is made before that step, and is
 * removed once the table `origin` has the fact.
 */
const RESTORED = 'restored';

/** Opens or creates the database in `folder`, for this process alone. A file that is refused is not written. */
export function openStateFile(folder: string, domain: Identifier): StateFile {
  const path = join(folder, 'state.db');
  const opened: { close(): void }[] = [];
  const close = (): void => {
    while (opened.length > 0) opened.pop()?.close();
  };
  try {
    opened.push(lock(folder));
    if (existsSync(path)) inspect(path, domain);
    else create(path, domain);
    const descriptor = openSync(path, 'r');
    opened.push({ close: () => closeSync(descriptor) });
    const database = openDatabase(path);
    opened.push(database);
    useLog(database, path);
    database.exec(`PRAGMA state.synchronous = FULL; PRAGMA state.cache_size = -${CACHE_KIB}`);
    migrate(path, formatOf(database));
    // The migration used another connection, and this connection sees the new tables only after it has read the schema.
    database.exec('SELECT count(*) FROM state.sqlite_schema');
    noteRestore(database, folder);
    return { path, database, descriptor, close };
  } catch (error) {
    close();
    throw explain(error as NodeJS.ErrnoException, path);
  }
}

/**
 * Locks the state folder against a second mascd. Node has no file locks, but SQLite does, and the kernel frees them
 * however the process ends. The lock is on a separate file, so that the state stays readable for backups.
 */
function lock(folder: string): Script {
  const holder = openScript(join(folder, 'lock'), 0);
  try {
    holder.exec('PRAGMA journal_mode = MEMORY');
    holder.exec('BEGIN EXCLUSIVE');
    return holder;
  } catch (error) {
    holder.close();
    if (resultOf(error) !== RESULT.busy) throw error;
    throw new StateError(`another mascd is using ${folder}; stop it, or give this one its own state-dir`);
  }
}

/**
 * Switches a restored backup to write-ahead logging, which rewrites only its header. The rollback journal is kept in
 * memory meanwhile, because `inspect` opens the file read-only and could not recover one that a crash left behind.
 */
function useLog(database: Database, path: string): void {
  if (pragma(database, 'journal_mode') === 'wal') return;
  writeFileSync(join(dirname(path), RESTORED), '', { flush: true });
  sync(dirname(path));
  // Any -shm file here is the index of an earlier state's log, and would not match the new log.
  rmSync(`${path}-shm`, { force: true });
  database.exec('PRAGMA state.journal_mode = MEMORY');
  database.exec('PRAGMA state.journal_mode = WAL');
}

function noteRestore(database: Database, folder: string): void {
  const marker = join(folder, RESTORED);
  if (!existsSync(marker)) return;
  inTransaction(database, () => database.exec("DELETE FROM origin; INSERT INTO origin VALUES ('backup')"));
  rmSync(marker);
  sync(folder);
}

/** Builds the file under another name, so that an empty or half-made state file always means damage. */
function create(path: string, domain: Identifier): void {
  if (hasLog(path))
    throw new StateError(`${path} is missing, but its log ${path}-wal is there; ${RECOVERY_ADVICE}`);
  const draft = `${path}.new`;
  // A -shm file without its database is the index of an earlier state's log, so it is removed with the other leftovers.
  const leftovers = [draft, `${draft}-journal`, `${path}-shm`, join(dirname(path), RESTORED)];
  for (const leftover of leftovers) rmSync(leftover, { force: true });
  migrate(draft, 0);
  runSql(draft, `PRAGMA application_id = ${APPLICATION_ID}; INSERT INTO owner VALUES ('${domain}')`);
  // A file that is not in WAL mode is taken for a restored backup, so the new file is switched before it gets its name.
  runSql(draft, 'PRAGMA journal_mode = WAL');
  renameSync(draft, path);
  sync(dirname(path));
}

function sync(path: string): void {
  const file = openSync(path, 'r');
  try {
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

function inspectBytes(path: string): void {
  const { size } = statSync(path);
  const header = headerOf(path);
  // SQLite would take an empty file for a new database, and delete its log.
  if (header === 'cut') throw damaged(path, size === 0 ? 'it is empty' : 'it is cut short');
  if (header === 'foreign' || header.applicationId !== APPLICATION_ID) throw foreign(path);
  if (!header.usesLog && hasLog(path)) {
    throw new StateError(
      `${path} is a backup, but ${path}-wal is the log of the state before it; restore into an empty folder (see docs/operating/backup.md)`,
    );
  }
  const { pageSize } = header;
  if (header.usesLog && isLogCut(path, pageSize))
    throw damaged(path, `its log ${path}-wal is missing or cut short`);
  // A full disk can leave the file's last page half written. That is no damage if the write-ahead log has the whole
  // page.
  if (size % pageSize > 0 && !isLogged(path, Math.ceil(size / pageSize), pageSize))
    throw damaged(path, 'it is cut short');
}

function inspect(path: string, domain: Identifier): void {
  inspectBytes(path);
  // A killed process may have left a commit in the write-ahead log that is not on disk yet. Opening the file counts
  // that commit in the log's index, which must never be ahead of the log (see `isLogCut`), so the log is synced first.
  if (hasLog(path)) sync(`${path}-wal`);
  const database = openToInspect(path);
  try {
    refuseNewer(path, formatOf(database));
    if (!isSound(database)) throw damaged(path, 'it fails the integrity check');
    const owner = readOwner(database, path);
    if (owner !== domain) {
      throw new StateError(
        `${path} belongs to domain ${formatDomain(owner)}, not ${formatDomain(domain)}; ` +
          'correct domain in the config, or use another state-dir',
      );
    }
  } finally {
    database.close();
  }
}

function openToInspect(path: string): Database {
  try {
    return openDatabase(path, { readOnly: true });
  } catch (error) {
    // A newer schema may have SQL that this SQLite cannot parse, which it reports as damage.
    refuseNewer(path, peekUserVersion(path) ?? 0);
    throw error;
  }
}

function refuseNewer(path: string, format: number): void {
  if (format <= FORMAT_VERSION) return;
  throw new StateError(
    `${path} has format ${format}, and this mascd reads up to format ${FORMAT_VERSION}; run a newer mascd`,
  );
}

export function isSound(database: Database): boolean {
  return pragma(database, 'quick_check(1)') === 'ok';
}

function readOwner(database: Database, path: string): Identifier {
  try {
    checkRecords(database);
    return identifier(BigInt(column(database, 'SELECT domain FROM owner')[0] as string));
  } catch {
    throw damaged(path, 'its records cannot be read');
  }
}

/**
 * Reads the records, and throws if one is invalid. Intact pages may still hold nonsense, and the daemon would find that
 * only after it had written to the file.
 */
function checkRecords(database: Database): void {
  loadSnapshot(database);
  if (formatOf(database) !== 1) for (const _ of loadHeard(database));
  // A leased address is stored in both `leased` and `leases`, and comparing the two is quicker than parsing them.
  const strays = column(
    database,
    `SELECT address FROM leased LEFT JOIN leases USING (serial)
     WHERE addresses IS NOT address AND NOT instr(' ' || ifnull(addresses, '') || ' ', ' ' || address || ' ') LIMIT 1`,
  );
  if (strays.length > 0) throw new Error(`${strays[0]} is not in its lease`);
}

function isFull(error: NodeJS.ErrnoException, folder: string): boolean {
  const result = resultOf(error);
  if (result === RESULT.full || error.code === 'ENOSPC' || error.code === 'EDQUOT') return true;
  if (![RESULT.ioError, RESULT.cannotOpen].includes(result) || !existsSync(folder)) return false;
  const { bavail, bsize, files, ffree } = statfsSync(folder);
  return bavail * bsize < LITTLE_ROOM || (files > 0 && ffree === 0);
}

function damaged(path: string, how: string): StateError {
  return new StateError(`${path} is damaged (${how}); ${RECOVERY_ADVICE}`);
}

function foreign(path: string): StateError {
  return new StateError(`${path} is not a mascd state file; ${RECOVERY_ADVICE}`);
}

function explain(error: NodeJS.ErrnoException, path: string): StateError {
  if (error instanceof StateError) return error;
  if (resultOf(error) === RESULT.notADatabase) return foreign(path);
  if (resultOf(error) === RESULT.corrupt) return damaged(path, error.message);
  if (isFull(error, dirname(path)))
    return new StateError(
      `cannot open ${path}: the disk is full; free some space, but delete nothing in that folder`,
    );
  return new StateError(`cannot open ${path}: ${error.message}`);
}

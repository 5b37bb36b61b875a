import { closeSync, existsSync, fsyncSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Sqlite, { type Database } from 'better-sqlite3';
import { type Identifier, identifier } from '../address/identifier.js';
import { formatDomain } from '../address/text.js';
import { APPLICATION_ID, FORMAT_VERSION, formatOf, migrate } from './migrations.js';

/** State that cannot be used. The message is one line for the operator. */
export class StateError extends Error {}

export interface StateFile {
  readonly database: Database;
  close(): void;
}

const WAY_BACK = 'restore a backup, or move the state folder away to start afresh';

/** Opens or creates the database in `folder`, for this process alone. A file that is refused is not written. */
export function openStateFile(folder: string, domain: Identifier): StateFile {
  const path = join(folder, 'state.db');
  const opened: Database[] = [];
  const close = (): void => {
    while (opened.length > 0) opened.pop()?.close();
  };
  try {
    opened.push(lock(folder));
    if (existsSync(path)) inspect(path, domain);
    else create(path, domain);
    const database = new Sqlite(path, { fileMustExist: true });
    opened.push(database);
    database.pragma('journal_mode = WAL');
    database.pragma('synchronous = FULL');
    migrate(database);
    return { database, close };
  } catch (error) {
    close();
    throw explain(error as NodeJS.ErrnoException, path);
  }
}

/**
 * Node has no file locks, but SQLite does, and the kernel frees them however the process ends.
 * The lock is a file of its own so that the state stays readable, for backups.
 */
function lock(folder: string): Database {
  const holder = new Sqlite(join(folder, 'lock'), { timeout: 0 });
  try {
    holder.pragma('journal_mode = MEMORY');
    return holder.exec('BEGIN EXCLUSIVE');
  } catch (error) {
    holder.close();
    if ((error as NodeJS.ErrnoException).code !== 'SQLITE_BUSY') throw error;
    throw new StateError(`another mascd is using ${folder}; stop it, or give this one its own state-dir`);
  }
}

/** Builds the file under another name, so that an empty or half-made state file always means damage. */
function create(path: string, domain: Identifier): void {
  if (hasLog(path)) throw new StateError(`${path} is missing, but its log ${path}-wal is there; ${WAY_BACK}`);
  const draft = `${path}.new`;
  for (const leftover of [draft, `${draft}-journal`]) rmSync(leftover, { force: true });
  const database = new Sqlite(draft);
  try {
    database.pragma(`application_id = ${APPLICATION_ID}`);
    migrate(database);
    database.prepare('INSERT INTO owner VALUES (?)').run(String(domain));
  } finally {
    database.close();
  }
  renameSync(draft, path);
  const folder = openSync(dirname(path), 'r');
  fsyncSync(folder);
  closeSync(folder);
}

function inspect(path: string, domain: Identifier): void {
  const { size } = statSync(path);
  // SQLite would take this for a new database, and delete its log.
  if (size === 0) throw damaged(path, 'it is empty');
  const database = new Sqlite(path, { readonly: true });
  const ask = (pragma: string): unknown => database.pragma(pragma, { simple: true });
  try {
    if (ask('application_id') !== APPLICATION_ID) throw foreign(path);
    const format = formatOf(database);
    if (format > FORMAT_VERSION) {
      throw new StateError(
        `${path} has format ${format}, and this mascd reads up to format ${FORMAT_VERSION}; run a newer mascd`,
      );
    }
    if (!hasLog(path) && size % Number(ask('page_size')) !== 0) throw damaged(path, 'it is cut short');
    if (ask('quick_check(1)') !== 'ok') throw damaged(path, 'it fails the integrity check');
    const owner = identifier(BigInt(database.prepare('SELECT domain FROM owner').pluck().get() as string));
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

function hasLog(path: string): boolean {
  return Boolean(statSync(`${path}-wal`, { throwIfNoEntry: false })?.size);
}

function damaged(path: string, how: string): StateError {
  return new StateError(`${path} is damaged (${how}); ${WAY_BACK}`);
}

function foreign(path: string): StateError {
  return new StateError(`${path} is not a mascd state file; ${WAY_BACK}`);
}

function explain(error: NodeJS.ErrnoException, path: string): StateError {
  if (error instanceof StateError) return error;
  if (error.code === 'SQLITE_NOTADB') return foreign(path);
  if (error.code?.startsWith('SQLITE_CORRUPT')) return damaged(path, error.message);
  return new StateError(`cannot open ${path}: ${error.message}`);
}

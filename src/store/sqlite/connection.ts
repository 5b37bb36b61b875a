// The SQLite binding, which has node:sqlite's interface, and the little that it lacks.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type * as Binding from '@photostructure/sqlite';

export type Database = Binding.DatabaseSyncInstance;

export const SQLITE_PACKAGE = '@photostructure/sqlite';

/** https://sqlite.org/rescode.html */
export const RESULT = { busy: 5, ioError: 10, corrupt: 11, full: 13, cannotOpen: 14, notADatabase: 26 };

const TIMEOUT_MS = 5000;
const ROWS_AT_ONCE = 200;
const LONG_ROW = 50_000;
const require = createRequire(import.meta.url);

/** Loaded on first use, so that a broken installation is an error that the caller can explain. */
export function loadSqlite(): typeof Binding {
  return require(SQLITE_PACKAGE);
}

/** A connection that prepares no statements, and so can be closed. It creates the file if need be. */
export type Script = Pick<Database, 'exec' | 'close'>;

/** `timeout` is how many milliseconds to wait for another connection's lock. */
export function openScript(path: string, timeout = TIMEOUT_MS): Script {
  return new (loadSqlite().DatabaseSync)(path, { timeout });
}

export function runSql(path: string, sql: string): void {
  const script = openScript(path);
  try {
    script.exec(sql);
  } finally {
    script.close();
  }
}

/**
 * Opens a file that exists, as the schema `state`. Only the garbage collector ends the binding's statements, and until
 * then SQLite puts off closing their connection: the locks stay, and the log is not folded into the file. An attached
 * file can be let go at once. Queries find its tables by themselves, but PRAGMA and CREATE must name the schema.
 */
export function openDatabase(path: string, { readOnly = false } = {}): Database {
  const database = new (loadSqlite().DatabaseSync)(':memory:', { timeout: TIMEOUT_MS });
  database.prepare('ATTACH ? AS state').run(`${pathToFileURL(path)}?mode=${readOnly ? 'ro' : 'rw'}`);
  const close = database.close.bind(database);
  return Object.defineProperty(database, 'close', {
    value(): void {
      if (database.isTransaction) database.exec('ROLLBACK');
      database.exec('DETACH state');
      close();
    },
  });
}

/**
 * Reads the header alone, where ATTACH must parse the schema too. The connection lingers, as `openDatabase`
 * explains, so this is only for a file that is being refused. Undefined if even the header cannot be read.
 */
export function peekUserVersion(path: string): number | undefined {
  let database: Database | undefined;
  try {
    database = new (loadSqlite().DatabaseSync)(path, { readOnly: true, timeout: TIMEOUT_MS });
    return database.prepare('PRAGMA user_version').get().user_version;
  } catch {
    return undefined;
  } finally {
    database?.close();
  }
}

/** SQLite's primary result code, or 0 for an error from elsewhere. */
export function resultOf(error: unknown): number {
  return ((error as { errcode?: number }).errcode ?? 0) & 0xff;
}

/** The first column of each row. */
export function column<Value>(database: Database, sql: string, ...parameters: string[]): Value[] {
  const statement = database.prepare(sql);
  statement.setReturnArrays(true);
  return statement.all(...parameters).map(([value]) => value);
}

/**
 * The rows of `SELECT columns FROM table`, in the order of the integer `key`. They cross the binding as JSON,
 * many at a time, which is quicker than value by value and keeps any NUL.
 */
export function* rowsOf<Row>(
  database: Database,
  columns: string,
  table: string,
  key: string,
): Generator<Row> {
  const rows = `SELECT ${key} AS key, json_array(${columns}) AS row FROM ${table} WHERE ${key} > ? ORDER BY ${key}`;
  // A string has a greatest length, so a long row leaves only its key here, and is fetched alone.
  const next = database.prepare(
    `SELECT max(key) AS last, '[' || group_concat(iif(octet_length(row) < ${LONG_ROW}, row, key)) || ']' AS rows
     FROM (${rows} LIMIT ${ROWS_AT_ONCE})`,
  );
  const one = database.prepare(`${rows} LIMIT 1`);
  for (let page = next.get(0); page.last !== null; page = next.get(page.last))
    for (const row of JSON.parse(page.rows))
      yield typeof row === 'number' ? JSON.parse(one.get(row - 1).row) : row;
}

export function pragma<Value>(database: Database, name: string): Value {
  // Errors from `get` have a result code, and those from `all` have none.
  return Object.values(database.prepare(`PRAGMA state.${name}`).get())[0] as Value;
}

/** Commits what `work` writes, or nothing if it throws. */
export function inTransaction<T>(database: Database, work: () => T): T {
  database.exec('BEGIN');
  try {
    const result = work();
    database.exec('COMMIT');
    return result;
  } catch (error) {
    // After some errors, such as a full disk, SQLite has rolled back by itself.
    if (database.isTransaction) database.exec('ROLLBACK');
    throw error;
  }
}

/** The binding cuts a string at its first NUL, both ways. So users' text crosses it as bytes when it has one. */
export const wholeText = {
  placeholder: 'CAST(? AS TEXT)',
  bind: (text: string | undefined): string | Buffer | null =>
    text?.includes('\0') ? Buffer.from(text) : (text ?? null),
  select: (name: string): string =>
    `iif(instr(CAST(${name} AS BLOB), x'00'), CAST(${name} AS BLOB), ${name})`,
  read: (value: string | Uint8Array | null): string | null =>
    value instanceof Uint8Array ? Buffer.from(value).toString() : value,
};

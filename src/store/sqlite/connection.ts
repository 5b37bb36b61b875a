// Wraps the SQLite binding, which has the interface of node:sqlite, and adds the few helpers that it lacks.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type * as Binding from '@photostructure/sqlite';

export type Database = Binding.DatabaseSyncInstance;

export const SQLITE_PACKAGE = '@photostructure/sqlite';

/** SQLite's primary result codes: https://sqlite.org/rescode.html */
export const RESULT = { busy: 5, ioError: 10, corrupt: 11, full: 13, cannotOpen: 14, notADatabase: 26 };

const TIMEOUT_MS = 5000;
const ROWS_AT_ONCE = 200;
const LONG_ROW = 50_000;
const require = createRequire(import.meta.url);

/** Loads the binding on first use, so that a broken installation gives an error that the caller can explain. */
export function loadSqlite(): typeof Binding {
  return require(SQLITE_PACKAGE);
}

/**
 * A connection that only runs SQL scripts. It prepares no statements, so closing it takes effect at once (see
 * `openDatabase`).
 */
export type Script = Pick<Database, 'exec' | 'close'>;

/**
 * Opens a file for scripts, and creates it if need be. `timeout` is how many milliseconds to wait for another
 * connection's lock.
 */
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
 * Opens an existing file by attaching it, as the schema `state`, to an in-memory database. Only the garbage collector
 * finalises the binding's statements, and until then SQLite does not really close their connection: the locks stay, and
 * the log is not checkpointed. An attached file, however, can be detached at once. Queries find its tables without the
 * schema's name, but PRAGMA and CREATE must give it.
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
 * Reads a file's format number from its header, which works even if ATTACH cannot parse the schema. It returns
 * undefined if that fails too. The connection stays open for a while (see `openDatabase`), so use this only on a file
 * that is being refused.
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

/** Returns SQLite's primary result code for an error, or 0 if the error is not SQLite's. */
export function resultOf(error: unknown): number {
  return ((error as { errcode?: number }).errcode ?? 0) & 0xff;
}

/** Runs a query, and returns the first column of each row. */
export function column<Value>(database: Database, sql: string, ...parameters: string[]): Value[] {
  const statement = database.prepare(sql);
  statement.setReturnArrays(true);
  return statement.all(...parameters).map(([value]) => value);
}

/**
 * Yields the rows of `SELECT columns FROM table`, in the order of the integer `key`. The rows pass through the binding
 * as JSON, many at a time, which is quicker than value by value and preserves NUL characters.
 */
export function* rowsOf<Row>(
  database: Database,
  columns: string,
  table: string,
  key: string,
): Generator<Row> {
  const rows = `SELECT ${key} AS key, json_array(${columns}) AS row FROM ${table} WHERE ${key} > ? ORDER BY ${key}`;
  // The length of a string is limited, so a long row is represented by its key in the page, and is fetched separately.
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
  // This uses `get`, because the binding's errors from `get` have a result code, and those from `all` have none.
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

/**
 * The binding cuts a string at its first NUL, in both directions. These helpers pass text that has a NUL as bytes
 * instead.
 */
export const wholeText = {
  placeholder: 'CAST(? AS TEXT)',
  bind: (text: string | undefined): string | Buffer | null =>
    text?.includes('\0') ? Buffer.from(text) : (text ?? null),
  select: (name: string): string =>
    `iif(instr(CAST(${name} AS BLOB), x'00'), CAST(${name} AS BLOB), ${name})`,
  read: (value: string | Uint8Array | null): string | null =>
    value instanceof Uint8Array ? Buffer.from(value).toString() : value,
};

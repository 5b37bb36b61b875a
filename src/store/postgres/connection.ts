import type { Client } from 'pg';

/**
 * In milliseconds, as PostgreSQL takes them. Each outlasts the one before: a frozen server loses the lock
 * before the others give up on it, and a database that can still say what is wrong gets to say it.
 */
const TIMEOUT = { idleInTransaction: 3000, lock: 4000, statement: 5000, answer: 6000 };
const CONNECT_TIMEOUT = 3000;
const GOODBYE_TIMEOUT = 500;

const SESSION = `
  SET idle_in_transaction_session_timeout = ${TIMEOUT.idleInTransaction};
  SET lock_timeout = ${TIMEOUT.lock};
  SET statement_timeout = ${TIMEOUT.statement};
  SET default_transaction_isolation = 'read committed';
  SET jit = off;
  SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`;

export type Query = <Row extends unknown[]>(text: string, values?: unknown[]) => Promise<Row[]>;

/** One session, opened when it is needed. Any failure ends it, which also rolls its transaction back. */
export class Connection {
  private client: Client | undefined;
  private isClosed = false;

  constructor(
    private readonly url: string,
    private readonly prepare: (query: Query) => Promise<void>,
  ) {}

  /** Errors name the database by its place, never by the URL, which may hold a password. */
  async use(work: (query: Query) => Promise<void>): Promise<void> {
    const { default: pg } = await import('pg');
    if (this.isClosed) throw new Error('the connection to PostgreSQL is closed');
    const isNew = !this.client;
    const client =
      this.client ??
      new pg.Client({
        connectionString: this.url,
        fallback_application_name: 'mascd',
        connectionTimeoutMillis: CONNECT_TIMEOUT,
        query_timeout: TIMEOUT.answer,
      });
    const query: Query = async (text, values) =>
      (await client.query({ text, values, rowMode: 'array' })).rows as never;
    try {
      if (isNew) {
        this.client = client;
        client.on('error', () => this.drop(client));
        await client.connect();
        await query(SESSION);
        await this.prepare(query);
      }
      await work(query);
    } catch (error) {
      this.drop(client);
      throw new Error(`PostgreSQL at ${client.host}:${client.port}: ${explain(error as Error)}`);
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    const { client } = this;
    if (!client) return;
    await new Promise<void>((resolve) => {
      setTimeout(resolve, GOODBYE_TIMEOUT).unref();
      client.end().then(resolve, () => resolve());
    });
    this.drop(client);
  }

  /** Without a goodbye, which a frozen database would not answer. */
  private drop(client: Client): void {
    if (this.client === client) this.client = undefined;
    client.connection.stream.destroy();
  }
}

function explain({ message, code }: NodeJS.ErrnoException): string {
  if (message === 'timeout expired' || message === 'Query read timeout') return 'it does not answer';
  if (message.includes('client password must be')) return 'it asks for a password, and none is set';
  if (code === '55P03') return 'another session has held the lock on the leases for too long';
  // When a name has several addresses and all refuse, there is only a code.
  return message || `cannot connect (${code})`;
}

import type { Client } from 'pg';
import { SerialQueue } from '../../time/task-queue.js';
import { dial, explain, hangUp } from './dial.js';
import type { Target } from './target.js';

/**
 * These timeouts are in milliseconds, and each is longer than the one before. So a frozen server loses the lock before
 * the others stop waiting for it, and the database can report a timeout before we give up on its answer.
 */
const TIMEOUT = { idleInTransaction: 3000, lock: 4000, statement: 5000, answer: 6000 };
const GOODBYE_TIMEOUT = 500;

/**
 * Returns the SQL that starts a transaction. It repeats the settings, since behind a pooler each transaction may get
 * another session.
 */
export function begin(mode = 'READ COMMITTED'): string {
  return `BEGIN ISOLATION LEVEL ${mode};
    SET LOCAL idle_in_transaction_session_timeout = ${TIMEOUT.idleInTransaction};
    SET LOCAL lock_timeout = ${TIMEOUT.lock};
    SET LOCAL statement_timeout = ${TIMEOUT.statement};
    SET LOCAL jit = off;
    SET LOCAL client_min_messages = warning;
    SET LOCAL extra_float_digits = 1;
    SELECT set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), true)`;
}

export type Query = <Row extends unknown[]>(text: string, values?: unknown[]) => Promise<Row[]>;

/**
 * One session with PostgreSQL, opened when it is needed. Any failure closes it, which also rolls its transaction back.
 */
export class Connection {
  private client: Client | undefined;
  private isClosed = false;
  private readonly queue = new SerialQueue();

  constructor(
    private readonly target: Target,
    private readonly prepare: (query: Query) => Promise<void>,
  ) {}

  /** Runs `work` with the session to itself. Calls that overlap run one after another. */
  use<T>(work: (query: Query) => Promise<T>): Promise<T> {
    return this.queue.run(() => this.run(work));
  }

  private async run<T>(work: (query: Query) => Promise<T>): Promise<T> {
    const open = this.client;
    const client =
      open ??
      (await dial(this.target, TIMEOUT.answer, (client) => this.adopt(client)).catch((error) => {
        this.client = undefined;
        throw error;
      }));
    const query: Query = async (text, values) =>
      text === 'COMMIT'
        ? commit(client)
        : ((await client.query({ text, values, rowMode: 'array' })).rows as never);
    try {
      if (!open) await this.prepare(query);
      return await work(query);
    } catch (error) {
      this.drop(client);
      throw new Error(explain(client, error as Error, this.target));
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

  private adopt(client: Client): void {
    if (this.isClosed) throw new Error('the connection is closed');
    this.client = client;
    client.on('error', () => this.drop(client));
  }

  private drop(client: Client): void {
    if (this.client === client) this.client = undefined;
    hangUp(client);
  }
}

/**
 * Commits, and throws unless the commit is durable. If the wait for a synchronous standby is cancelled, PostgreSQL
 * reports success with only a generic warning (code 01000), so any such warning counts as a failure.
 */
async function commit(client: Client): Promise<never[]> {
  let warning: string | undefined;
  const listen = ({ code, message }: { code?: string; message?: string }): void => {
    if (code === '01000') warning = message;
  };
  client.on('notice', listen);
  try {
    await client.query('COMMIT');
  } catch (error) {
    if ((error as Error).message !== 'Query read timeout') throw error;
    throw new Error('it does not answer a commit; it may be waiting for a synchronous standby');
  } finally {
    client.off('notice', listen);
  }
  if (warning !== undefined) throw new Error(`the commit may not be durable: ${warning}`);
  return [];
}

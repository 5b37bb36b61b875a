import type { Client, ClientConfig } from 'pg';
import { passwordFromFile, tlsChoices } from './credentials.js';
import type { Host, Target } from './target.js';

const CONNECT_TIMEOUT = 3;
const READ_ONLY = 'it is read-only, as a standby is';
const NO_TLS = 'The server does not support SSL connections';
const SILENCE = ['timeout expired', 'Query read timeout'];

/**
 * Connects to the first host that accepts writes. If none does, and the URL allows it, it connects to the first that
 * answers, so that the leases can still be listed. `watch` is called with each client before it connects, and may
 * throw.
 */
export async function dial(
  target: Target,
  timeout: number,
  watch: (client: Client) => void,
): Promise<Client> {
  const { default: pg } = await import('pg');
  const { settings, needsPrimary } = target;
  const wait = Number(settings.connect_timeout);

  async function open(host: Host): Promise<Client> {
    const failures: Error[] = [];
    for (const ssl of tlsChoices(target, host)) {
      for (const password of target.passwords) {
        const client = new pg.Client({
          host: host.address,
          port: host.port,
          user: target.user,
          database: target.database,
          password: password ?? (() => passwordFromFile(target, host)),
          ssl,
          sslnegotiation: ssl && settings.sslnegotiation === 'direct' ? 'direct' : 'postgres',
          enableChannelBinding: settings.channel_binding === 'require',
          options: settings.options,
          application_name: settings.application_name,
          fallback_application_name: 'mascd',
          connectionTimeoutMillis: 1000 * (wait > 0 ? Math.min(Math.max(wait, 2), 3600) : CONNECT_TIMEOUT),
          query_timeout: timeout,
        } as ClientConfig);
        watch(client);
        try {
          await client.connect();
          return client;
        } catch (caught) {
          hangUp(client);
          const error = caught as NodeJS.ErrnoException;
          if (SILENCE.includes(error.message) || /connect|getaddrinfo/.test(error.syscall ?? '')) throw error;
          failures.push(error);
          if (error.code !== '28P01') break;
        }
      }
    }
    throw failures.find(({ message }) => message !== NO_TLS) ?? failures[0];
  }

  const failures: string[] = [];
  const queue = target.hosts.map((host) => ({ host, mustWrite: needsPrimary || target.hosts.length > 1 }));
  for (const { host, mustWrite } of queue) {
    let client: Client | undefined;
    try {
      client = await open(host);
      if (
        !mustWrite ||
        (await client.query('SHOW transaction_read_only')).rows[0].transaction_read_only === 'off'
      )
        return client;
      if (!needsPrimary) queue.push({ host, mustWrite: false });
      throw new Error(READ_ONLY);
    } catch (error) {
      if (client) hangUp(client);
      failures.push(explain({ host: host.address, port: host.port }, error as Error, target));
    }
  }
  throw new Error(failures.join('; '));
}

/**
 * Closes the socket without the protocol's Terminate message, because a frozen database would leave a polite close
 * hanging.
 */
export function hangUp(client: Client): void {
  client.connection.stream.destroy();
}

/**
 * Words an error for the operator. It names the database by host and port, never by its URL, which may hold a password.
 */
export function explain({ host, port }: Pick<Client, 'host' | 'port'>, error: Error, target: Target): string {
  return `PostgreSQL at ${host}:${port}: ${cause(error, target)}`;
}

function cause({ message, code = '' }: NodeJS.ErrnoException, { settings, sslMode }: Target): string {
  if (SILENCE.includes(message)) return 'it does not answer';
  if (code === '25006') return READ_ONLY;
  if (code === '55P03')
    return 'another session has held the lock on the leases for too long; it may be waiting for a synchronous standby';
  const { sslmode = sslMode } = settings;
  if (sslmode !== sslMode && sslMode === 'verify-full' && (message === NO_TLS || /CERT|SIGNATURE/.test(code)))
    return `${message}; mascd takes this sslmode as verify-full, unless the URL has uselibpqcompat=true`;
  // When a host name has several addresses and all refuse the connection, Node's error has a code but no message.
  return message || `cannot connect (${code})`;
}

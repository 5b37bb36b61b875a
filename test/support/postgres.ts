import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { onTestFinished, vi } from 'vitest';

const ROOT = '/usr/lib/postgresql';
const newest = existsSync(ROOT) ? Math.max(...readdirSync(ROOT).map(Number)) : 'VERSION';
/** Pass it to `requires`. */
export const POSTGRES = `${ROOT}/${newest}/bin/postgres`;
export const PGBOUNCER = '/usr/sbin/pgbouncer';

/** PostgreSQL refuses to run as root. */
function account() {
  if (process.getuid() !== 0) return {};
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody'])));
  return { uid, gid };
}

export async function sql(url, text, values?) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** A throw-away cluster that listens on a Unix socket in its own folder, and unless told so nowhere else. */
export class Cluster {
  readonly folder = mkdtempSync(join(tmpdir(), 'mascd-pg-'));
  private readonly options = { ...account(), cwd: this.folder };
  port = 5432;
  private server;
  private databases = 0;

  static async create() {
    const cluster = new Cluster();
    const { folder, options } = cluster;
    if (options.uid) chownSync(folder, options.uid, options.gid);
    const flags = ['-D', 'data', '-U', 'mascd', '-A', 'trust', '--no-sync', '--no-locale', '-E', 'UTF8'];
    await promisify(execFile)(join(POSTGRES, '../initdb'), flags, options);
    await cluster.start();
    return cluster;
  }

  url(database) {
    return `postgresql://mascd@localhost:${this.port}/${database}?host=${this.folder}`;
  }

  /** The URL of a new, empty database. */
  async database() {
    const name = `leases${++this.databases}`;
    await sql(this.url('postgres'), `CREATE DATABASE ${name}`);
    return this.url(name);
  }

  /** A hot standby of this cluster, which must be removed too. */
  async standby() {
    const standby = new Cluster();
    const { folder, options } = standby;
    if (options.uid) chownSync(folder, options.uid, options.gid);
    const flags = ['-D', 'data', '-R', '-c', 'fast', '--no-sync', '-d', this.url('postgres')];
    await promisify(execFile)(join(POSTGRES, '../pg_basebackup'), flags, options);
    await standby.start();
    return standby;
  }

  /** A URL through pgbouncer in transaction mode, which wipes the session after each transaction. */
  async pooled(url) {
    const settings = `[databases]
* = host=${this.folder} port=5432 user=mascd
[pgbouncer]
unix_socket_dir = ${this.folder}
listen_port = 6432
auth_type = any
pool_mode = transaction
server_reset_query_always = 1
`;
    this.write('pgbouncer.ini', settings);
    const pooler = spawn(PGBOUNCER, ['pgbouncer.ini'], { ...this.options, stdio: 'ignore' });
    onTestFinished(() => void pooler.kill('SIGKILL'));
    const pooled = url.replace(':5432', ':6432');
    await vi.waitFor(() => sql(pooled, 'SELECT 1'), { timeout: 30_000, interval: 50 });
    return pooled;
  }

  /** A file that only the cluster's user may read. */
  write(name, content) {
    const path = join(this.folder, name);
    writeFileSync(path, content, { mode: 0o600 });
    if (this.options.uid) chownSync(path, this.options.uid, this.options.gid);
    return path;
  }

  async start(...settings) {
    const more = ['listen_addresses=', 'fsync=off', ...settings].flatMap((setting) => ['-c', setting]);
    const flags = ['-D', 'data', '-k', this.folder, '-p', `${this.port}`, ...more];
    this.server = spawn(POSTGRES, flags, { ...this.options, stdio: 'ignore' });
    await vi.waitFor(() => sql(this.url('postgres'), 'SELECT 1'), { timeout: 30_000, interval: 50 });
  }

  /** Without a checkpoint, as in a crash. */
  async stop() {
    if (this.server.kill('SIGQUIT')) await once(this.server, 'exit');
  }

  async remove() {
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }
}

import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { vi } from 'vitest';

const ROOT = '/usr/lib/postgresql';
const newest = existsSync(ROOT) ? Math.max(...readdirSync(ROOT).map(Number)) : 'VERSION';
/** Pass it to `requires`. */
export const POSTGRES = `${ROOT}/${newest}/bin/postgres`;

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

/** A throw-away cluster that listens only on a Unix socket in its own folder. */
export class Cluster {
  readonly folder = mkdtempSync(join(tmpdir(), 'mascd-pg-'));
  private readonly options = { ...account(), cwd: this.folder };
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
    return `postgresql://mascd@localhost:5432/${database}?host=${this.folder}`;
  }

  /** The URL of a new, empty database. */
  async database() {
    const name = `leases${++this.databases}`;
    await sql(this.url('postgres'), `CREATE DATABASE ${name}`);
    return this.url(name);
  }

  async start() {
    const flags = ['-D', 'data', '-k', this.folder, '-p', '5432', '-c', 'listen_addresses='];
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

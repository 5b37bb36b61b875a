import { existsSync, readFileSync, statSync } from 'node:fs';
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions, SecureVersion } from 'node:tls';
import { type Host, SOCKET_FOLDER, type Target } from './target.js';

const DEFAULT_FILES = {
  sslrootcert: 'root.crt',
  sslcert: 'postgresql.crt',
  sslkey: 'postgresql.key',
  sslcrl: 'root.crl',
};

/**
 * Returns the TLS options to try with a host, in order, where false means no TLS. Certificate files are read at each
 * call.
 */
export function tlsChoices(target: Target, { name, address }: Host): (ConnectionOptions | false)[] {
  const { sslMode, settings, given } = target;
  if (sslMode === 'disable' || address.startsWith('/')) return [false];
  const read = (key: keyof typeof DEFAULT_FILES): Buffer | undefined => {
    try {
      const path = settings[key] ?? join(homedir(), '.postgresql', DEFAULT_FILES[key]);
      return path === 'system' ? undefined : readFileSync(path);
    } catch (error) {
      if (given[key])
        throw new Error(`cannot read ${key} ${given[key]} (${(error as NodeJS.ErrnoException).code})`);
      return undefined;
    }
  };
  const ca = read('sslrootcert');
  const trust = { ca, crl: ca || given.sslcrl ? read('sslcrl') : undefined };
  const common: ConnectionOptions = {
    host: name,
    ...(!isIP(name) && { servername: name }),
    cert: read('sslcert'),
    key: read('sslkey'),
    passphrase: settings.sslpassword,
    minVersion: settings.ssl_min_protocol_version as SecureVersion | undefined,
    maxVersion: settings.ssl_max_protocol_version as SecureVersion | undefined,
  };
  if (sslMode === 'verify-full' || settings.sslrootcert === 'system')
    return [{ ...common, ...trust }, ...(ca && !given.sslrootcert ? [common] : [])];
  if (sslMode === 'verify-ca' && !ca) throw new Error('sslmode=verify-ca needs sslrootcert');
  const rejectUnauthorized = ca !== undefined && sslMode !== 'no-verify';
  const tls = { ...common, ...trust, rejectUnauthorized, checkServerIdentity: () => undefined };
  if (sslMode === 'allow') return [false, tls];
  return sslMode === 'prefer' ? [tls, false] : [tls];
}

/** Looks up the password in libpq's password file, whose lines are HOST:PORT:DATABASE:USER:PASSWORD. */
export function passwordFromFile({ settings, database, user }: Target, { name, port }: Host): string {
  const path = settings.passfile ?? join(homedir(), '.pgpass');
  if (existsSync(path)) {
    if (statSync(path).mode & 0o077)
      throw new Error(`others may read the password file ${path}; give it mode 600`);
    const wanted = [name === SOCKET_FOLDER ? [name, 'localhost'] : [name], [`${port}`], [database], [user]];
    const plain = (field: string): string => field.replace(/\\([:\\])/g, '$1');
    for (const line of readFileSync(path, 'utf8').split(/\r?\n/)) {
      const [, ...fields] = new RegExp(`^${'((?:\\\\.|[^:\\\\])*):'.repeat(4)}(.+)$`).exec(line) ?? [];
      const password = fields.pop();
      if (password && fields.every((field, index) => field === '*' || wanted[index]?.includes(plain(field))))
        return plain(password);
    }
  }
  throw new Error('it asks for a password, and none is set');
}

import { userInfo } from 'node:os';
import { ParseError } from '../../address/text.js';
import { type Parameters, parseUrl, SPACED_PASSWORD } from './url.js';

/** Debian's libpq looks for the server's Unix socket in this folder when no host is given. */
export const SOCKET_FOLDER = '/var/run/postgresql';

/** The libpq keywords that mascd understands, each with the environment variable that supplies its default. */
const KEYWORDS = {
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  passfile: 'PGPASSFILE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
  channel_binding: 'PGCHANNELBINDING',
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslcrl: 'PGSSLCRL',
  sslnegotiation: 'PGSSLNEGOTIATION',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
  sslpassword: '',
  ssl: '',
  requiressl: '',
  uselibpqcompat: '',
  fallback_application_name: '',
};
type Settings = { readonly [key in keyof typeof KEYWORDS]?: string };

/**
 * These keywords are ignored without a warning: mascd sets its own timeouts and encoding, and notices a dead
 * connection.
 */
const NEEDLESS = /^(keepalives.*|.*_timeout|client_encoding|sslcompression|sslsni)$/;
const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'] as const;
const ROLES = ['any', 'read-write', 'primary', 'read-only', 'standby', 'prefer-standby'] as const;

export interface Host {
  /**
   * `name` is a host name, an address or a socket folder. Certificates and the password file are matched against it.
   */
  readonly name: string;
  readonly address: string;
  readonly port: number;
}

/** The database to connect to and how, as the URL and the PG* environment variables give it. */
export interface Target {
  readonly hosts: readonly Host[];
  readonly user: string;
  readonly database: string;
  /** The passwords are tried in order. Undefined means that the password is looked up in the password file. */
  readonly passwords: readonly (string | undefined)[];
  readonly sslMode: (typeof SSL_MODES)[number];
  /** If `needsPrimary` is true, a read-only server is never used, not even to list the leases. */
  readonly needsPrimary: boolean;
  readonly settings: Settings;
  /** `given` has only the settings from the URL itself, without those from the environment. */
  readonly given: Settings;
  /**
   * `flaws` are warnings about settings that have no effect or not the intended one, but do not prevent a connection.
   */
  readonly flaws: readonly string[];
}

export function targetOf(url: string, env: Parameters = process.env): Target {
  const given = parseUrl(url);
  const settings: Settings = Object.fromEntries(
    Object.entries(KEYWORDS).map(([key, variable]) => [key, given[key] || env[variable] || undefined]),
  );
  // A parameter's name is not shown if an @ follows it, because it may then be a piece of a password.
  const shown = (key: string): string =>
    /^\w+$/.test(key) && !url.includes('@', url.indexOf(key)) ? `the parameter ${key}` : 'a parameter';
  const flaws = Object.entries(given)
    .filter(([key]) => !Object.hasOwn(KEYWORDS, key) && key !== SPACED_PASSWORD && !NEEDLESS.test(key))
    .filter(([key, value]) => key !== 'gssencmode' || value === 'require')
    .map(([key]) => `${shown(key)} is not known to mascd, and has no effect`);
  const { target_session_attrs: role = 'any', connect_timeout: timeout = '0' } = settings;
  if (!ROLES.slice(0, 3).some((one) => one === role))
    flaws.push('expected target_session_attrs to be any, read-write or primary, since mascd must write');
  if (!/^-?\d+$/.test(timeout)) flaws.push('expected connect_timeout to be a number of seconds');
  const user = settings.user ?? (env.USER || ownName());
  const spaced = given[SPACED_PASSWORD];
  return {
    hosts: hostsOf(settings),
    user,
    database: settings.dbname ?? user,
    passwords: spaced ? [settings.password, spaced] : [settings.password],
    sslMode: sslModeOf(given, settings, flaws),
    given,
    needsPrimary: role === 'read-write' || role === 'primary',
    settings,
    flaws,
  };
}

function hostsOf({ host, hostaddr, port = '' }: Settings): Host[] {
  const addresses = hostaddr?.split(',');
  const ports = port.split(',').map((text) => {
    if (text === '') return 5432;
    if (/^\s*\d+\s*$/.test(text) && Number(text) >= 1 && Number(text) <= 65535) return Number(text);
    throw new ParseError('expected a port from 1 to 65535 in the URL; in a password, write / as %2F');
  });
  // Without a host, the `pg` driver's default (localhost) is tried before libpq's (the socket), so that such a URL
  // keeps reaching the same database.
  const names = host?.split(',') ?? addresses ?? (ports.length === 1 ? ['localhost', ''] : ['']);
  if (addresses && addresses.length !== names.length)
    throw new ParseError('expected as many addresses in hostaddr as the URL has hosts');
  if (ports.length !== 1 && ports.length !== names.length)
    throw new ParseError('expected one port in the URL, or one for each host');
  return names.map((name, index) => {
    const address = addresses?.[index] || name || SOCKET_FOLDER;
    return { name: name || address, address, port: ports[index] ?? (ports[0] as number) };
  });
}

/**
 * Returns the TLS mode in libpq's terms. The `pg` driver verifies certificates in full for nearly every sslmode, so
 * such a URL gives verify-full unless it has uselibpqcompat=true.
 */
function sslModeOf(given: Parameters, settings: Settings, flaws: string[]): Target['sslMode'] {
  const { ssl, sslrootcert, sslcert, sslkey } = given;
  if (!given.sslmode) {
    if (sslrootcert || sslcert || sslkey) return 'verify-full';
    if (ssl === '0' || ssl === 'false') return 'disable';
    if (ssl === 'no-verify') return ssl;
    if (ssl || given.sslnegotiation === 'direct') return 'verify-full';
    if (!settings.sslmode) return given.requiressl === '1' ? 'require' : 'prefer';
    if (settings.sslmode === 'allow') return 'allow';
  }
  const mode = SSL_MODES.find((one) => one === settings.sslmode);
  if (!mode) flaws.push(`expected sslmode to be one of ${SSL_MODES.join(', ')}`);
  if (!mode) return given.sslmode ? 'verify-full' : 'prefer';
  if (given.sslmode && given.uselibpqcompat === 'true') return mode;
  return mode === 'disable' || mode === 'no-verify' ? mode : 'verify-full';
}

function ownName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name. The server then says that none was given.
    return '';
  }
}

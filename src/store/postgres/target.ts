import { userInfo } from 'node:os';
import { ParseError } from '../../address/text.js';
import { type Parameters, parseUrl, SPACED_PASSWORD } from './url.js';

/** Where Debian's libpq looks when no host is given. */
export const SOCKET_FOLDER = '/var/run/postgresql';

/** The keywords that count, each with the variable that stands in for it. */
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

/** mascd has its own timeouts and encoding, and finds a dead connection within seconds. */
const NEEDLESS = /^(keepalives.*|.*_timeout|client_encoding|sslcompression|sslsni)$/;
const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'] as const;
const ROLES = ['any', 'read-write', 'primary', 'read-only', 'standby', 'prefer-standby'] as const;

export interface Host {
  /** A name, an address or a socket folder. Certificates and password files go by it. */
  readonly name: string;
  readonly address: string;
  readonly port: number;
}

/** What a URL and the environment ask for. */
export interface Target {
  readonly hosts: readonly Host[];
  readonly user: string;
  readonly database: string;
  /** To be tried in turn. Undefined stands for the password file. */
  readonly passwords: readonly (string | undefined)[];
  readonly sslMode: (typeof SSL_MODES)[number];
  /** No server that is read-only will do. */
  readonly needsPrimary: boolean;
  readonly settings: Settings;
  /** Those of the settings that the URL itself gives. */
  readonly given: Settings;
  /** What has no effect or not the one meant, yet does not stop a connection. */
  readonly flaws: readonly string[];
}

export function targetOf(url: string, env: Parameters = process.env): Target {
  const given = parseUrl(url);
  const settings: Settings = Object.fromEntries(
    Object.entries(KEYWORDS).map(([key, variable]) => [key, given[key] || env[variable] || undefined]),
  );
  // Before an @ it may be a piece of a password.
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
  // The driver's default goes first, so that a URL without a host never comes to mean another database.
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

/** The mode as libpq means it. The driver checks certificates in full for nearly any mode, and such a URL keeps that. */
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

import { existsSync } from 'node:fs';
import type { z } from 'zod';
import { type Endpoint, endpoint, isLoopback } from '../hosts.js';
import { readNamedFile } from '../named-file.js';
import { path } from '../values.js';
import { type Draft, type Report, under } from '../yaml/read.js';
import { choice, list, mapping, redacted, scalar } from '../yaml/shapes.js';
import { pathFrom } from '../yaml/source.js';
import { checkTlsFiles, type TlsConfig } from './tls.js';

const HTTP_PORT = 9587;
const MIN_TOKEN_LENGTH = 16;
/** Each token role may do everything that the roles before it in this list may do. */
export const ROLES = ['read', 'lease', 'admin'] as const;
export type Role = (typeof ROLES)[number];
/** The token in `http.token-file` has no name in the config, so it goes by this name. */
export const UNNAMED = 'token-file';

export interface TokenConfig {
  readonly name: string;
  readonly role: Role;
  readonly file: string;
}

export interface HttpConfig {
  readonly listen: Endpoint;
  /** `tokens` includes the token of `http.token-file`. Without any token, the port serves only /metrics. */
  readonly tokens: readonly TokenConfig[];
  readonly tls: TlsConfig | undefined;
}

const tokenName = scalar(
  `a name of up to 64 letters, digits, spaces and . _ @ -, other than "${UNNAMED}"`,
  (text) =>
    /^[\p{L}\p{N}][\p{L}\p{M}\p{N} ._@-]{0,63}$/u.test(text) && keyOf(text) !== UNNAMED ? text : undefined,
);

/**
 * Token names that differ only in case, spacing or Unicode form count as equal, because a reader of the lease history
 * could not tell them apart.
 */
const keyOf = (name: string): string => name.normalize('NFKC').toLowerCase().replace(/ +/g, ' ').trim();

export const httpSchema = mapping({
  listen: endpoint(HTTP_PORT).optional(),
  'token-file': path.optional(),
  tokens: redacted(list(redacted(mapping({ name: tokenName, role: choice(ROLES), file: path })))).optional(),
  tls: mapping({ cert: path, key: path }).optional(),
}).optional();
type Keys = z.output<typeof httpSchema>;

export function checkHttp(http: Draft<NonNullable<Keys>>, file: string, report: Report): void {
  // This check uses `in`, because a key whose value was refused is present but undefined, and has had its error
  // already.
  if (!('listen' in http)) {
    if (http.tokens?.length || http.tls) report([], 'expected "listen", the address to serve HTTP on');
    return;
  }
  const owners = new Map<string, string>();
  const checkFile = (given: string, owner: string, complain: (message: string) => void): void => {
    const tokenFile = pathFrom(file, given);
    if (/^(?=.*\d)[\w+=-]{24,}$/.test(given) && !existsSync(tokenFile)) {
      complain('cannot read it: no such file; expected the path of a file, not the token itself');
      return;
    }
    const token = readToken(tokenFile, complain);
    if (token === undefined) return;
    const other = owners.get(token);
    if (other) complain(`${tokenFile} holds the same token as ${other}; give each name a token of its own`);
    else owners.set(token, owner);
  };
  if (http['token-file']) checkFile(http['token-file'], UNNAMED, (text) => report(['token-file'], text));

  const names = new Set<string>();
  for (const [index, { name, file: given } = {}] of (http.tokens ?? []).entries()) {
    const here = under(report, 'tokens', index);
    if (name && names.has(keyOf(name))) here(['name'], `another token is named "${name}" already`);
    if (name) names.add(keyOf(name));
    if (given) checkFile(given, name ? `"${name}"` : `entry ${index + 1}`, (text) => here(['file'], text));
  }
  if (http.tls) checkTlsFiles(http.tls, file, under(report, 'tls'));
}

export function toHttp(keys: Keys, file: string): HttpConfig | undefined {
  if (!keys?.listen) return undefined;
  const { listen, 'token-file': unnamed, tokens = [], tls } = keys;
  const all = unnamed ? [{ name: UNNAMED, role: 'admin' as const, file: unnamed }, ...tokens] : tokens;
  return {
    listen,
    tokens: all.map((token) => ({ ...token, file: pathFrom(file, token.file) })),
    tls: tls && { cert: pathFrom(file, tls.cert), key: pathFrom(file, tls.key) },
  };
}

export function httpCautions(http: HttpConfig | undefined): string[] {
  if (!http || http.tls || http.tokens.length === 0 || isLoopback(http.listen.host ?? '')) return [];
  return [
    'http.listen is not a loopback address, so tokens cross the network unencrypted; set http.tls, or listen on 127.0.0.1',
  ];
}

/** Reads a token from its file. Returns undefined after reporting a problem. */
export function readToken(file: string, report: (message: string) => void): string | undefined {
  const token = readNamedFile(file, report)?.trim();
  if (token === undefined || (token.length >= MIN_TOKEN_LENGTH && /^[!-~]+$/.test(token))) return token;
  return void report(
    `expected ${file} to hold one word of at least ${MIN_TOKEN_LENGTH} characters; try "openssl rand -hex 32"`,
  );
}

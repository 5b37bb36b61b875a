import type { KeyObject } from 'node:crypto';
import { existsSync } from 'node:fs';
import type { z } from 'zod';
import { covers, type Prefix, prefixAt } from '../../address/prefix.js';
import { overlapOf, type Range } from '../../address/range.js';
import { canonicalHost, formatRange, ParseError, parseAddress } from '../../address/text.js';
import { FORMATS, MODES, type NmosSettings } from '../../nmos/settings.js';
import { readNamedFile } from '../named-file.js';
import { multicastRange, path, subnet, wholeNumber } from '../values.js';
import { type Draft, type Report, under } from '../yaml/read.js';
import { choice, list, mapping, oneOrMore, redacted, scalar } from '../yaml/shapes.js';
import { pathFrom } from '../yaml/source.js';

/** An `AuthConfig` holds mascd's IS-10 client credentials. Exactly one of `secretFile` and `key` is given. */
export interface AuthConfig {
  readonly server: string;
  readonly clientId: string;
  readonly secretFile?: string;
  readonly key?: string;
  readonly keyId?: string;
}

export interface NmosConfig extends NmosSettings {
  /** `registries` holds the URLs of the Query APIs, each without a slash at its end. */
  readonly registries: readonly string[];
  /** Besides the registries, mascd calls only addresses in these networks. */
  readonly networks: readonly Prefix[];
  readonly ca?: string;
  readonly auth?: AuthConfig;
}

const MAX_REGISTRIES = 16;

const url = (example: string, schemes: RegExp) =>
  scalar(`a URL such as ${example}`, (text) => {
    // A URL with a password gets its own message, because the usual one quotes the value and would reveal the password.
    if (text.includes('@')) throw new ParseError('expected a URL without a user or password; see nmos.auth');
    if (!schemes.test(text) || /[\s?#]/.test(text) || !URL.canParse(text)) return undefined;
    return new URL(text).href.replace(/\/+$/, '');
  });

const printableText = scalar('text in printable ASCII', (text) => (/^[ -~]+$/.test(text) ? text : undefined));

const authSchema = mapping({
  server: url('https://auth.example.net (credentials are sent only over HTTPS)', /^https:\/\//i),
  'client-id': printableText,
  'secret-file': path.optional(),
  key: path.optional(),
  'key-id': printableText.optional(),
});

export const nmosSchema = mapping({
  registries: oneOrMore(url('http://192.0.2.10:8010', /^https?:\/\//i)),
  networks: oneOrMore(subnet).default([]),
  mode: choice(MODES).default('observe'),
  ranges: list(
    mapping({
      format: choice(FORMATS).optional(),
      leg: wholeNumber('1 or 2', 1, 2).optional(),
      within: multicastRange,
    }),
  ).default([]),
  ca: path.optional(),
  auth: redacted(authSchema).optional(),
}).optional();
type Keys = z.output<typeof nmosSchema>;
type Given = Draft<NonNullable<Keys>>;

/** Returns the URL's host in canonical text if it is an IP address, or undefined if it is a DNS name. */
export function literalOf({ hostname }: URL): string | undefined {
  return /^\[|^[\d.]+$/.test(hostname) ? canonicalHost(hostname.replace(/[[\]]/g, '')) : undefined;
}

export function inNetworks(address: string, networks: readonly (Prefix | undefined)[]): boolean {
  const host = prefixAt(parseAddress(address.replace(/%.*/, '')));
  return networks.some((network) => network && covers(network, host));
}

export function checkNmos(nmos: Given, file: string, report: Report): void {
  const { registries, ca } = nmos;
  if (registries && (registries.length === 0 || registries.length > MAX_REGISTRIES))
    report(['registries'], `expected from 1 to ${MAX_REGISTRIES} URLs`);
  registries?.forEach((registry, index) => {
    if (!registry) return;
    if (registries.indexOf(registry) < index) report(['registries', index], 'expected each registry once');
    if (/\/x-nmos\/(?!query(\/v1\.\d+)?$)/.test(registry))
      report(['registries', index], 'expected the URL of the Query API: leave out /x-nmos and what follows');
  });
  if (ca) readCa(pathFrom(file, ca), (message) => report(['ca'], message));
  checkAuth(nmos, file, under(report, 'auth'));
}

function checkAuth({ auth, registries = [], networks = [] }: Given, file: string, report: Report): void {
  if (!auth || typeof auth !== 'object') return;
  const { server, 'secret-file': secret, key } = auth;
  if ('secret-file' in auth === 'key' in auth) report([], 'expected either "secret-file" or "key"');
  else if ('key-id' in auth && !('key' in auth)) report(['key-id'], 'expected only with "key"');
  if (secret && !existsSync(pathFrom(file, secret)))
    report(
      ['secret-file'],
      'cannot read it: no such file; expected the path of a file, not the secret itself',
    );
  else if (secret) readSecret(pathFrom(file, secret), (message) => report(['secret-file'], message));
  if (key) readKey(pathFrom(file, key), (message) => report(['key'], message));

  const address = server && literalOf(new URL(server));
  // The authorization server need not be in `nmos.networks` if it has a registry's address. A registry that is given by
  // DNS name might have that address, which cannot be checked here because no name is resolved yet.
  const mayBeRegistry = registries.some((one) => !one || (literalOf(new URL(one)) ?? address) === address);
  if (address && !mayBeRegistry && !inNetworks(address, networks))
    report(['server'], `${address} would never be called; add it to nmos.networks`);
}

type Complain = (message: string) => void;

/**
 * Reads the CA certificates from a PEM file. Returns undefined after reporting a problem, as `readSecret` and `readKey`
 * do.
 */
export function readCa(file: string, report: Complain): string[] | undefined {
  const text = readNamedFile(file, report);
  if (text === undefined) return undefined;
  const { X509Certificate } = process.getBuiltinModule('node:crypto');
  try {
    const certificates = text
      .match(/-{5}BEGIN CERTIFICATE-{5}[^-]*-{5}END CERTIFICATE-{5}/g)
      ?.map((pem) => String(new X509Certificate(pem)));
    if (certificates) return certificates;
  } catch {
    // OpenSSL's error is dropped, because the message below says better what the file should hold.
  }
  return void report(`expected a certificate in ${file}, a PEM file of at most 1 MiB`);
}

export function readSecret(file: string, report: Complain): string | undefined {
  const secret = readNamedFile(file, report)?.trim();
  if (secret === undefined || /^[ -~]{1,1024}$/.test(secret)) return secret;
  return void report(`expected ${file} to hold the client's secret, on one line`);
}

export function readKey(file: string, report: Complain): KeyObject | undefined {
  const text = readNamedFile(file, report);
  if (text === undefined) return undefined;
  try {
    const key = process.getBuiltinModule('node:crypto').createPrivateKey({ key: text, passphrase: '' });
    const { modulusLength = 0, namedCurve } = key.asymmetricKeyDetails ?? {};
    if ((key.asymmetricKeyType === 'rsa' && modulusLength >= 2048) || namedCurve === 'prime256v1') return key;
  } catch {
    // OpenSSL's error is dropped, because the message below says better what the file should hold.
  }
  return void report(
    `expected a private key without a passphrase in ${file}, as PEM: RSA of 2048 bits or more, or P-256`,
  );
}

/**
 * Returns warnings about the `nmos` section. `space` is all that the node could ever lease from, or undefined if that
 * is not known.
 */
export function nmosCautions(nmos: NmosConfig | undefined, space: readonly Range[] | undefined): string[] {
  if (!nmos) return [];
  const { registries, networks, mode, ranges, auth } = nmos;
  const cautions: string[] = [];
  if (networks.length === 0)
    cautions.push(
      "without nmos.networks, only the registries' own hosts are called, and a sender's groups are known only to its device; list the devices' control networks",
    );
  if (mode !== 'observe' && space?.length === 0)
    cautions.push(`with nmos.mode: ${mode}, this node has no space to lease from; set leases.ranges`);
  ranges.forEach(({ format, leg, within }, index) => {
    const entry = `nmos.ranges: ${formatRange(within)}`;
    const first = ranges.findIndex((one) => (one.format ?? format) === format && (one.leg ?? leg) === leg);
    if (first < index)
      cautions.push(
        `${entry} is never used, because entry ${first + 1} matches first; put the narrower entry before the wider`,
      );
    else if (space && !space.some((range) => overlapOf(range, within)))
      cautions.push(
        `${entry} lies outside all that this node could lease; add it to leases.ranges, and keep it out of exclude`,
      );
  });
  const plain = auth ? registries.filter((registry) => registry.startsWith('http:')) : [];
  if (plain.length > 0)
    cautions.push(`the tokens of nmos.auth are sent only over HTTPS, so ${plain.join(', ')} gets none`);
  return cautions;
}

export function toNmos(keys: Keys, file: string): NmosConfig | undefined {
  if (!keys) return undefined;
  const { ca, auth, ...rest } = keys;
  return {
    ...rest,
    ...(ca && { ca: pathFrom(file, ca) }),
    ...(auth && {
      auth: {
        server: auth.server,
        clientId: auth['client-id'],
        ...(auth['secret-file'] && { secretFile: pathFrom(file, auth['secret-file']) }),
        ...(auth.key && { key: pathFrom(file, auth.key) }),
        ...(auth['key-id'] && { keyId: auth['key-id'] }),
      },
    }),
  };
}

import type { X509Certificate } from 'node:crypto';
import type { z } from 'zod';
import { canonicalHost } from '../../address/text.js';
import { readNamedFile } from '../named-file.js';
import { path } from '../values.js';
import type { Draft, Report } from '../yaml/read.js';
import { mapping, scalar } from '../yaml/shapes.js';
import { pathFrom } from '../yaml/source.js';

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;

/**
 * A `TlsConfig` names our certificate and key. A peer's certificate is verified either by `ca` and `name`, or by
 * `fingerprint`.
 */
export interface TlsConfig {
  readonly cert: string;
  readonly key: string;
  readonly ca?: string;
  /** `name` is the DNS name or the address that the peer's certificate must be issued for. */
  readonly name?: string;
  /** `fingerprint` is the SHA-256 hash of the peer's certificate, in upper-case hex with colons. */
  readonly fingerprint?: string;
}

/**
 * `TlsFiles` holds the contents of a TlsConfig's files. The first certificate in `cert` is ours, and the rest are its
 * issuers.
 */
export interface TlsFiles {
  readonly cert: readonly X509Certificate[];
  readonly key: string;
  readonly ca: readonly X509Certificate[];
}

// A certificate name may have no wildcard, and no leading dot, because OpenSSL would treat that dot as a wildcard.
const name = scalar('a DNS name without wildcards, or an address', (text) => {
  if (/^[\d.]+$|:/.test(text)) return canonicalHost(text).split('%')[0];
  return /^[\w-]+(\.[\w-]+)*$/.test(text) ? text.toLowerCase() : undefined;
});

const fingerprint = scalar('a SHA-256 fingerprint: 64 hex digits, with or without colons', (text) => {
  const digits = text.replaceAll(':', '').toUpperCase();
  return /^[\dA-F]{64}$/.test(digits) ? digits.replace(/..(?!$)/g, '$&:') : undefined;
});

export const tlsSchema = mapping({
  cert: path,
  key: path,
  ca: path.optional(),
  name: name.optional(),
  fingerprint: fingerprint.optional(),
}).optional();

type Tls = NonNullable<z.output<typeof tlsSchema>>;

export function checkTls(tls: Draft<Tls>, report: Report): void {
  // These checks use `in`, because a key whose value was refused is present but undefined, and has had its error
  // already.
  if (!('fingerprint' in tls)) {
    if (!('ca' in tls)) report([], 'expected "ca" or "fingerprint", to know the peer\'s certificate by');
  } else if ('ca' in tls) report(['fingerprint'], 'expected either "ca" or "fingerprint", got both');
  else if ('name' in tls) report(['name'], 'expected only with "ca"; a fingerprint names one certificate');
}

/** Returns the TLS settings of each peer that has any, by peer address. */
export function toTls(
  peers: readonly { address: string; tls?: Tls | undefined }[],
  file: string,
): ReadonlyMap<string, TlsConfig> {
  const all = new Map<string, TlsConfig>();
  for (const { address, tls } of peers) {
    if (!tls) continue;
    all.set(address, {
      cert: pathFrom(file, tls.cert),
      key: pathFrom(file, tls.key),
      ...(tls.ca && { ca: pathFrom(file, tls.ca), name: tls.name ?? address.replace(/%.*/, '') }),
      ...(tls.fingerprint && { fingerprint: tls.fingerprint }),
    });
  }
  return all;
}

/** Reads the certificate, key and CA files, and reports each unusable file at its config key. */
export function checkTlsFiles({ cert, key, ca }: Draft<Tls>, file: string, report: Report): void {
  if (!cert || !key) return;
  const paths = { cert: pathFrom(file, cert), key: pathFrom(file, key) };
  readTlsFiles({ ...paths, ...(ca && { ca: pathFrom(file, ca) }) }, report);
}

/** Reads and checks the certificate, key and CA files. Returns undefined after reporting a problem. */
export function readTlsFiles(config: TlsConfig, report: Report): TlsFiles | undefined {
  const crypto = process.getBuiltinModule('node:crypto');
  const read = <T>(key: 'cert' | 'key' | 'ca', expected: string, parse: (text: string) => T | undefined) => {
    const file = config[key] ?? '';
    const text = readNamedFile(file, (message) => report([key], message));
    if (text === undefined) return undefined;
    try {
      const value = parse(text);
      if (value) return value;
    } catch {
      // OpenSSL's error is dropped, because the message below says better what the file should hold.
    }
    return void report([key], `expected ${expected} in ${file}, a PEM file of at most 1 MiB`);
  };
  const certificates = (text: string) =>
    text.match(PEM_CERTIFICATE)?.map((pem) => new crypto.X509Certificate(pem));

  const cert = read('cert', 'a certificate', certificates);
  const key = read('key', 'a private key without a passphrase', (text) =>
    crypto.createPrivateKey({ key: text, passphrase: '' }),
  );
  const ca = config.ca ? read('ca', 'a certificate', certificates) : [];
  if (cert && key && !cert[0]?.checkPrivateKey(key))
    return void report(['key'], `${config.key} is not the key of the first certificate in ${config.cert}`);
  if (!cert || !key || !ca) return undefined;
  const pem = String(key.export({ type: 'pkcs8', format: 'pem' }));
  try {
    // A trial TLS context finds what only OpenSSL refuses, such as a key that is too short.
    process.getBuiltinModule('node:tls').createSecureContext({ cert: cert.join(''), key: pem, ca: [] });
  } catch (error) {
    const { reason, message } = error as Error & { reason?: string };
    return void report(['cert'], `cannot use ${config.cert}: ${reason ?? message}`);
  }
  return { cert, key: pem, ca };
}

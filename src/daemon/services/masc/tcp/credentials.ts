import { isIP } from 'node:net';
import type { SecureContextOptions, TLSSocket } from 'node:tls';
import { type DatedCertificate, datesOf } from '../../../../config/certificates.js';
import { readTlsFiles, type TlsConfig } from '../../../../config/sections/tls.js';
import { StartError } from '../../../../system/errors.js';

const UNKNOWN_CA = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|CERT_SIGNATURE_FAILURE/;
const MAX_NAMES_SHOWN = 200;

/** Returns Node's TLS module, which is loaded on first use so that a daemon without TLS spends no memory on it. */
export const nodeTls = (): typeof import('node:tls') => process.getBuiltinModule('node:tls');

/**
 * The TLS credentials for one peer: the certificate that this node presents, and the checks that the peer's certificate
 * must pass. They apply whichever side dials.
 */
export class Credentials {
  readonly options: SecureContextOptions;
  /**
   * The checks on the peer's certificate, as text. A reload compares this text to see whether the same certificates are
   * still accepted.
   */
  readonly trust: string;
  /**
   * This node's certificate chain, as text. A reload compares this text to see whether the certificate was replaced.
   */
  readonly shown: string;
  readonly dates: readonly DatedCertificate[];

  /** Reads the certificate, key and CA files. Throws StartError if they are unusable. */
  constructor(
    address: string,
    private readonly config: TlsConfig,
  ) {
    const problems: string[] = [];
    const files = readTlsFiles(config, ([key], message) => problems.push(`${String(key)}: ${message}`));
    if (!files) throw new StartError(`tls of peer ${address}: ${problems.join('; ')}`);
    this.dates = datesOf(config, files);
    this.shown = files.cert.join('');
    // `ca` is passed even when it is empty, because Node would otherwise trust its default CAs.
    const ca = [...new Set(files.ca.map(String))].sort();
    this.trust = JSON.stringify([ca, config.name, config.fingerprint]);
    this.options = { cert: this.shown, key: files.key, ca, minVersion: 'TLSv1.3' };
  }

  /**
   * Checks the certificate of a finished handshake. Returns the reason to refuse it, or undefined if it proves that the
   * other end is the configured peer.
   */
  objection(socket: TLSSocket): string | undefined {
    const certificate = socket.getPeerX509Certificate();
    if (!certificate) return 'it showed no certificate';
    const { fingerprint256, validFrom, validTo, subjectAltName = 'no subjectAltName' } = certificate;
    const { fingerprint, name = '' } = this.config;
    if (fingerprint && fingerprint256 !== fingerprint)
      return `its certificate is not the pinned one: it has the fingerprint ${fingerprint256}`;
    if (!(Date.now() <= Date.parse(validTo))) return `its certificate expired on ${validTo}`;
    if (!(Date.now() >= Date.parse(validFrom))) return `its certificate is not valid until ${validFrom}`;
    if (fingerprint) return undefined;

    if (!socket.authorized) {
      const code = String(socket.authorizationError);
      if (UNKNOWN_CA.test(code)) return `its certificate is from an unknown CA (${code})`;
      if (code === 'INVALID_PURPOSE') return 'its certificate must allow both serverAuth and clientAuth';
      return `its certificate chain is not valid (${code})`;
    }
    const matches = isIP(name)
      ? certificate.checkIP(name)
      : certificate.checkHost(name, { subject: 'never', wildcards: false });
    if (matches) return undefined;
    const names = subjectAltName.slice(0, MAX_NAMES_SHOWN).replace(/[^ -~]/g, '?');
    return `its certificate is not for ${name}: it has ${names}`;
  }
}

export function readCredentials(all: ReadonlyMap<string, TlsConfig>): Map<string, Credentials> {
  return new Map([...all].map(([address, config]) => [address, new Credentials(address, config)]));
}

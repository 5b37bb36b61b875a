import { isIP } from 'node:net';
import type { SecureContextOptions, TLSSocket } from 'node:tls';
import { type DatedCertificate, datesOf } from '../../../../config/certificates.js';
import { readTlsFiles, type TlsConfig } from '../../../../config/sections/tls.js';
import { StartError } from '../../../../system/errors.js';

const UNKNOWN_CA = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|CERT_SIGNATURE_FAILURE/;
const MAX_NAMES_SHOWN = 200;

/** Loaded on first use, so that a daemon without TLS does not pay for it. */
export const nodeTls = (): typeof import('node:tls') => process.getBuiltinModule('node:tls');

/** What we show to one peer, and what we demand of it, whichever side dials. */
export class Credentials {
  readonly options: SecureContextOptions;
  /** Equal for two Credentials that accept the same certificates. */
  readonly trust: string;
  /** Equal for two that show the same. */
  readonly shown: string;
  readonly dates: readonly DatedCertificate[];

  /** Reads the files. Throws StartError if they cannot serve. */
  constructor(
    address: string,
    private readonly config: TlsConfig,
  ) {
    const problems: string[] = [];
    const files = readTlsFiles(config, ([key], message) => problems.push(`${String(key)}: ${message}`));
    if (!files) throw new StartError(`tls of peer ${address}: ${problems.join('; ')}`);
    this.dates = datesOf(config, files);
    this.shown = files.cert.join('');
    // Even an empty `ca` takes the place of the system's store.
    const ca = [...new Set(files.ca.map(String))].sort();
    this.trust = JSON.stringify([ca, config.name, config.fingerprint]);
    this.options = { cert: this.shown, key: files.key, ca, minVersion: 'TLSv1.3' };
  }

  /** Why the other end of a finished handshake is not the peer, if it is not. */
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

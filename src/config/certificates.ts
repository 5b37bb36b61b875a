// This file checks the validity dates of the certificates that a config names. A bad date never makes the config
// invalid, because the machine's clock may be what is wrong.
import type { X509Certificate } from 'node:crypto';
import { printable } from '../address/printable.js';
import type { Seconds } from '../time/clock.js';
import { DAY } from '../time/duration.js';
import { timeJson } from '../time/json.js';
import { readTlsFiles, type TlsConfig, type TlsFiles } from './sections/tls.js';

/**
 * The operator is warned this long before a certificate expires. For a short-lived certificate the notice is a quarter
 * of its life, so that routine renewal raises no warning.
 */
const NOTICE: Seconds = 30 * DAY;
const WHAT = { own: 'Our certificate', chain: 'The issuer certificate', ca: 'The CA certificate' };

export interface DatedCertificate {
  readonly file: string;
  /** `position` is the certificate's place in its PEM file, counted from 1. */
  readonly position: number;
  readonly use: keyof typeof WHAT;
  readonly subject: string;
  readonly from: Seconds;
  readonly to: Seconds;
}

interface CertificateFault {
  readonly kind: 'certificate' | 'certificate-expiring';
  readonly text: string;
}

export function datesOf(config: TlsConfig, { cert, ca }: TlsFiles): DatedCertificate[] {
  const dated = (file: string, index: number, use: DatedCertificate['use'], one: X509Certificate) => ({
    file,
    position: index + 1,
    use,
    // Node gives undefined for an empty subject.
    subject: printable((one.subject ?? '').replaceAll('\n', ', ')),
    from: Date.parse(one.validFrom) / 1000,
    to: Date.parse(one.validTo) / 1000,
  });
  return [
    ...cert.map((one, index) => dated(config.cert, index, index === 0 ? 'own' : 'chain', one)),
    ...ca.map((one, index) => dated(config.ca ?? '', index, 'ca', one)),
  ];
}

/** Drops repeated certificates, because many peers and the HTTP port may all name the same file. */
export function distinct(all: readonly DatedCertificate[]): DatedCertificate[] {
  return [...new Map(all.map((one) => [`${one.use} ${one.position} ${one.file}`, one])).values()];
}

export function faultsOf(all: readonly DatedCertificate[], now: Seconds): CertificateFault[] {
  const isValid = ({ from, to }: DatedCertificate): boolean => from <= now && now <= to;
  return all.flatMap((one): CertificateFault[] => {
    const { file, use, subject, from, to } = one;
    if (isValid(one) && to - now > Math.min(NOTICE, (to - from) / 4)) return [];
    const name = `${WHAT[use]} "${subject}" in ${file}`;
    if (isValid(one))
      return [
        { kind: 'certificate-expiring', text: `${name} expires on ${timeJson(to)}. Renew it, and reload.` },
      ];
    const fault = now > to ? `expired on ${timeJson(to)}` : `is not valid until ${timeJson(from)}`;
    const advice = `${now > to ? 'Renew' : 'Replace'} it and reload, or set the clock.`;
    // A CA file holds both the old and the new CA during a changeover, so one invalid CA beside a valid one is only a
    // warning.
    if (use === 'ca' && all.some((other) => other.file === file && isValid(other)))
      return [
        {
          kind: 'certificate-expiring',
          text: `${name} ${fault}. Take it out if no peer needs it. ${advice}`,
        },
      ];
    return [
      { kind: 'certificate', text: `${name} ${fault}, so new TLS connections may be refused. ${advice}` },
    ];
  });
}

/**
 * Reads the certificate files from disk, and returns a sentence for each certificate that is not valid now or expires
 * soon.
 */
export function certificateNotes(configs: readonly TlsConfig[]): string[] {
  const all = configs.flatMap((config) => {
    const files = readTlsFiles(config, () => {});
    return files ? datesOf(config, files) : [];
  });
  return faultsOf(distinct(all), Date.now() / 1000).map(({ text }) => text);
}

import { type DatedCertificate, distinct, faultsOf } from '../../../../config/certificates.js';
import { addMetrics, gauge } from '../../../host/metrics.js';
import type { Daemon } from '../../../host/service.js';

/** Of the certificates in use, which a reload replaces. They go by the host's clock, as TLS does. */
export function watchCertificates(daemon: Daemon, inUse: () => readonly DatedCertificate[]): void {
  const loaded = (): DatedCertificate[] => distinct(inUse());
  daemon.problems.add(['certificate', 'certificate-expiring'], () => faultsOf(loaded(), Date.now() / 1000));
  addMetrics(daemon, () => [
    gauge(
      'mascd_certificate_expiry_time_seconds',
      'When a certificate in use expires, since 1970.',
      loaded().map(({ to, file, position, use, subject }) => [
        to,
        { file, position: `${position}`, use, subject },
      ]),
    ),
  ]);
}

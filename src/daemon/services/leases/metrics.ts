import { familyOf } from '../../../address/address.js';
import { lengthOf } from '../../../address/range.js';
import { counter, gauge, type Metric, type Sample } from '../../host/metrics.js';
import type { Daemon } from '../../host/service.js';

/** Starts counting the changes of leases, and returns a function that reads the current lease metrics. */
export function leaseMetrics(daemon: Daemon): () => Metric[] {
  const changes = {
    granted: 0,
    renewed: 0,
    edited: 0,
    renamed: 0,
    released: 0,
    expired: 0,
    suspended: 0,
    lost: 0,
  };
  daemon.events.subscribe((event) => {
    if (event.kind === 'lease' && 'lease' in event.event) changes[event.event.kind]++;
  });
  return () => {
    const { leases, offers, segments, storeFailure } = daemon.leases.status;
    const byFamily = (read: (segment: (typeof segments)[number]) => number): Sample[] =>
      [4, 6].map((family) => [
        segments.reduce((sum, segment) => sum + (familyOf(segment.first) === family ? read(segment) : 0), 0),
        { family: `ipv${family}` },
      ]);
    return [
      gauge('mascd_leases', 'Leases, with those in their extra allocation time.', [[leases]]),
      gauge(
        'mascd_stranded_leases',
        'Leases that are lost or suspended.',
        Object.entries(daemon.leases.stranded).map(([state, count]) => [count, { state }]),
      ),
      gauge('mascd_lease_offers', 'Offers whose addresses are held.', [[offers]]),
      gauge(
        'mascd_leased_addresses',
        'Addresses that are leased or offered.',
        byFamily(({ taken }) => taken),
      ),
      gauge('mascd_leasable_addresses', 'Addresses that leases come from.', byFamily(lengthOf)),
      gauge('mascd_lease_store_up', 'Whether the lease store works.', [[Number(storeFailure === undefined)]]),
      counter(
        'mascd_lease_changes_total',
        'What happened to leases.',
        Object.entries(changes).map(([change, count]) => [count, { change }]),
      ),
    ];
  };
}

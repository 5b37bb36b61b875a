import type { DaemonEvent, EventBus } from '../../host/events.js';
import { counter, type Labels, type Metric } from '../../host/metrics.js';

const COUNTED: readonly (readonly [kind: DaemonEvent['kind'], name: string, help: string])[] = [
  ['claim-sent', 'mascd_claims_sent_total', 'Claims that this node sent, renewals included.'],
  ['claim-won', 'mascd_claims_won_total', 'Claims that this node won, renewals included.'],
  ['collision', 'mascd_collisions_total', 'Claims lost to a better claim.'],
  ['claim-denied', 'mascd_claims_denied_total', 'Claims that a parent denied.'],
  ['child-denied', 'mascd_child_claims_denied_total', 'Claims of children that this node denied.'],
  ['clash', 'mascd_clashes_detected_total', 'Clashes that began.'],
  ['prefix-expired', 'mascd_prefixes_expired_total', 'Prefixes of this domain that expired.'],
  ['storage-failed', 'mascd_storage_failures_total', 'Failures to save state.'],
  ['connection-refused', 'mascd_connections_refused_total', 'Connections from addresses that are not peers.'],
];

/** Starts counting the daemon's events, and returns a function that gives the counts as metrics. */
export function eventMetrics(events: EventBus): () => Metric[] {
  const counts = new Map<DaemonEvent['kind'], number>();
  const notifications = new Map<string, [number, Labels]>();
  events.subscribe((event) => {
    counts.set(event.kind, (counts.get(event.kind) ?? 0) + 1);
    if (event.kind !== 'notification') return;
    // This metric has no label for the peer, because a peer chooses the error code, and so each peer could create 128
    // series of its own.
    const { direction, code } = event;
    const key = `${direction} ${code}`;
    notifications.set(key, [(notifications.get(key)?.[0] ?? 0) + 1, { direction, code: String(code) }]);
  });
  return () => [
    ...COUNTED.map(([kind, name, help]) => counter(name, help, [[counts.get(kind) ?? 0]])),
    counter('mascd_notifications_total', 'Reported NOTIFICATIONs, by error code.', [
      ...notifications.values(),
    ]),
  ];
}

import type { DaemonEvent, EventBus } from '../../host/events.js';
import { type Collector, counter, type Labels } from '../../host/metrics.js';

const COUNTED: readonly (readonly [kind: DaemonEvent['kind'], name: string, help: string])[] = [
  ['claim-sent', 'claims_sent', 'Claims that this node sent, renewals included.'],
  ['claim-won', 'claims_won', 'Claims that this node won, renewals included.'],
  ['collision', 'collisions', 'Claims lost to a better claim.'],
  ['claim-denied', 'claims_denied', 'Claims that a parent denied.'],
  ['child-denied', 'child_claims_denied', 'Claims of children that this node denied.'],
  ['clash', 'clashes_detected', 'Clashes that began.'],
  ['prefix-expired', 'prefixes_expired', 'Prefixes of this domain that expired.'],
  ['storage-failed', 'storage_failures', 'Failures to save state.'],
  ['connection-refused', 'connections_refused', 'Connections from addresses that are not peers.'],
];

/** Counts events from now on. */
export function eventMetrics(events: EventBus): Collector {
  const counts = new Map<DaemonEvent['kind'], number>();
  const notifications = new Map<string, [number, Labels]>();
  events.subscribe((event) => {
    counts.set(event.kind, (counts.get(event.kind) ?? 0) + 1);
    if (event.kind !== 'notification') return;
    // No peer label: a peer chooses the code, and could make 128 series of its own.
    const { direction, code } = event;
    const key = `${direction} ${code}`;
    notifications.set(key, [(notifications.get(key)?.[0] ?? 0) + 1, { direction, code: String(code) }]);
  });
  return () => [
    ...COUNTED.map(([kind, name, help]) => counter(`mascd_${name}_total`, help, [[counts.get(kind) ?? 0]])),
    counter('mascd_notifications_total', 'Reported NOTIFICATIONs, by error code.', [
      ...notifications.values(),
    ]),
  ];
}

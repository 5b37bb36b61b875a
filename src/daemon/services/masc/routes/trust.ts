import type { Handler } from '../../../host/api/router.js';
import type { Daemon } from '../../../host/service.js';

export function trust(
  { node, events }: Daemon,
  what: 'clock' | 'leases',
): Handler<'POST /v1/trust/clock' | 'POST /v1/trust/leases'> {
  return (_, { by }) => {
    const changed = what === 'clock' ? node.trustClock() : node.trustLeases();
    if (changed) {
      const text = `The ${what === 'clock' ? 'clock is' : 'leases are'} trusted again, on the word of ${by}`;
      events.emit({ kind: 'report', name: `${what}-trusted`, level: 'warn', text, fields: { by } });
    }
    return { changed };
  };
}

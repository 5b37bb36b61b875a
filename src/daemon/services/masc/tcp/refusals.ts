import type { PeerSettings } from '../../../../masc/settings.js';
import { monotonic } from '../../../../system/clock.js';
import { MINUTE } from '../../../../time/duration.js';
import { LogThrottle } from '../../../../time/rate-limit.js';
import type { Emit } from '../../../host/events.js';

export type Direction = 'from' | 'to';

/**
 * Reports connections that were refused over TLS. A refusal with the same cause as the peer's previous one is reported
 * at most once a minute, so that one peer cannot use up the log's rate limit.
 */
export class Refusals {
  private readonly throttle = new LogThrottle({ monotonic }, MINUTE);

  constructor(private readonly emit: Emit) {}

  report({ address, name }: PeerSettings, direction: Direction, cause: string): void {
    if (this.throttle.count(`${direction} ${address}`, cause) > 1) return;
    this.emit({
      kind: 'report',
      name: 'tls-refused',
      level: 'warn',
      text: `Refused a connection ${direction} peer ${name ? `${name} (${address})` : address}: ${cause}`,
      fields: { peer: address, dialled: direction === 'to', cause },
      limited: true,
    });
  }
}

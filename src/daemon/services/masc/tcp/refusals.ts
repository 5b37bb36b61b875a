import type { PeerSettings } from '../../../../masc/settings.js';
import type { Seconds } from '../../../../time/clock.js';
import { MINUTE } from '../../../../time/duration.js';
import type { Emit } from '../../../host/events.js';

export type Direction = 'from' | 'to';

/** Reports refused connections. A repeat waits a minute, so that one peer cannot use up the log's budget. */
export class Refusals {
  private readonly last = new Map<string, { cause: string; at: Seconds }>();

  constructor(private readonly emit: Emit) {}

  report({ address, name }: PeerSettings, direction: Direction, cause: string): void {
    const key = `${direction} ${address}`;
    const at = performance.now() / 1000;
    const last = this.last.get(key);
    if (last?.cause === cause && at - last.at < MINUTE) return;
    this.last.set(key, { cause, at });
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

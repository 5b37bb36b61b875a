import { patience } from '../../../masc/settings.js';
import type { Seconds } from '../../../time/clock.js';
import type { Problem } from '../../host/problems.js';
import type { Daemon } from '../../host/service.js';

/** With `win-by: confirmation`, what has held up a claim for longer than a peer needs to come back. */
export function unconfirmed(
  daemon: Pick<Daemon, 'config' | 'node' | 'clock'>,
): () => Problem<'unconfirmed'>[] {
  let since = new Map<string, Seconds>();
  return () => {
    const { winBy, timers } = daemon.config.masc;
    const now = daemon.clock.monotonic();
    const pending = winBy === 'confirmation' ? daemon.node.addressSets().pending : [];
    const causes = pending.flatMap(({ awaiting = [] }) => awaiting);
    since = new Map(causes.map((cause) => [cause, since.get(cause) ?? now]));
    return [...since]
      .filter(([, time]) => now - time >= patience(timers))
      .map(([cause]) => ({
        kind: 'unconfirmed',
        text: `A claim cannot be won until it is confirmed, and ${cause}. Mend or upgrade that node, or take it out of its peers' configs if it is gone for good.`,
      }));
  };
}

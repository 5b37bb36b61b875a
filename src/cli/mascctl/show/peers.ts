import type { PeerJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { formatDuration } from '../../../time/duration.js';
import { table } from '../../table.js';
import { ago } from './words.js';

export function render(peers: readonly PeerJson[], now: Seconds): string {
  if (peers.length === 0) return 'No peers are configured.';
  return table(
    ['PEER', 'NAME', 'ROLE', 'DOMAIN', 'STATE', 'SINCE', 'RETRY IN', 'LAST ERROR'],
    peers.map(({ address, name = '', role, domain, state, disabled, since, retryIn, lastError }) => [
      address,
      name,
      role,
      domain,
      disabled ? `${state} (disabled)` : state,
      ago(since, now),
      retryIn === undefined ? '' : formatDuration(retryIn),
      lastError ? `${lastError.text} (${ago(lastError.at, now)})` : 'none',
    ]),
  );
}

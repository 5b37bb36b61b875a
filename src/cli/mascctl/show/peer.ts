import type { PeerJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { formatDuration } from '../../../time/duration.js';
import { columns, type Row } from '../../table.js';
import { ago, source } from './words.js';

/** Shows the details of the one peer that "show peers NAME" asks for. */
export function render([peer]: readonly PeerJson[], now: Seconds): string {
  if (!peer) return '';
  const { lastError, retryIn } = peer;
  const when = (condition: unknown, row: () => Row): Row[] => (condition ? [row()] : []);
  const messages = ({ open, update, keepalive, notification }: PeerJson['sent']): string =>
    `${open} OPEN, ${update} UPDATE, ${keepalive} KEEPALIVE, ${notification} NOTIFICATION`;
  const policy = Object.entries(peer.policy).map(([key, value]) => {
    const text = /time$/.test(key) ? formatDuration(Number(value)) : value;
    return `${key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)} ${text}`;
  });
  return columns([
    ['Peer', peer.name ? `${peer.name} (${peer.address})` : peer.address],
    ['Role', `${peer.role}, domain ${peer.domain}`],
    [
      'Transport',
      `${peer.tls ? 'TLS' : 'plain TCP'}, ${peer.passive ? 'never dialled' : `dialled on port ${peer.port}`}`,
    ],
    [
      'State',
      `${peer.state}${peer.disabled ? ' (disabled)' : ''} since ${ago(peer.since, now)}: ${peer.reason}`,
    ],
    ...when(retryIn !== undefined, () => ['Next try', `in ${formatDuration(retryIn ?? 0)}`]),
    ...peer.sessions.map(({ node, parent, holdTime }): Row => {
      const hold = holdTime > 0 ? `hold time ${formatDuration(holdTime)}` : 'no hold timer';
      return ['Session', `node ${node}, ${hold}${peer.role === 'sibling' ? `, for ${source(parent)}` : ''}`];
    }),
    ['Last error', lastError ? `${lastError.text} (${ago(lastError.at, now)})` : 'none'],
    ['Sent', messages(peer.sent)],
    ['Received', messages(peer.received)],
    ['Claims', `${peer.claims} cached from it, of at most ${peer.maxClaims}`],
    ...when(policy.length, () => ['Policy', policy.join(', ')]),
    ...when(peer.traced, () => ['Trace', 'on']),
  ]);
}

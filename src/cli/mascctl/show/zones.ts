import type { ZonesJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { columns, table } from '../../table.js';
import { ago, timeLeft } from './words.js';

export function render({ interfaces, zones, problems }: ZonesJson, now: Seconds): string {
  if (interfaces.length === 0) return 'MZAP is off: the config has no mzap.interfaces.';
  const links = table(
    ['INTERFACE', 'ADDRESSES', 'BOUNDARY', 'STATE'],
    interfaces.map(({ name, addresses, localBoundary, error }) => [
      name,
      addresses.join(', '),
      localBoundary ? 'yes' : '',
      error ?? 'listening',
    ]),
  );
  const known = table(
    ['RANGE', 'NAMES', 'BIG', 'ZONE ID', 'ON', 'SOURCE', 'OTHER ROUTERS', 'FORGOTTEN IN'],
    zones.map((zone) => [
      `${zone.first}-${zone.last}`,
      Object.values(zone.names).join(', '),
      zone.big ? 'yes' : '',
      zone.id ?? 'no address inside',
      zone.interfaces.join(', '),
      zone.origin ?? 'bounded here',
      zone.routers?.join(', ') ?? '',
      zone.expires ? timeLeft(zone.expires, now) : '',
    ]),
  );
  const found = problems.map(({ kind, since, text }) =>
    columns([[`${kind}, first seen ${ago(since, now)}:`], [`  ${text}`]]),
  );
  // Only a boundary router checks for misconfiguration, so no other node can say that it has seen none.
  if (found.length === 0 && interfaces.some(({ localBoundary }) => localBoundary))
    found.push('No misconfiguration has been seen.');
  return [links, zones.length > 0 ? known : 'No zone has been announced.', ...found].join('\n\n');
}

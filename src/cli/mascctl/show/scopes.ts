import type { ScopeJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { table } from '../../table.js';
import { timeLeft } from './words.js';

const SOURCES = { config: 'config', default: 'default', mzap: 'MZAP', address: 'IPv6 address' };

export function render(scopes: readonly ScopeJson[], now: Seconds): string {
  return table(
    ['RANGE', 'NAMES', 'TTL', 'INSIDE', 'SOURCE', 'ZONE ID', 'SPACE', 'FORGOTTEN IN'],
    scopes.map(({ first, last, names, ttl, inside, source, zone }) => [
      // RFC 4007 §11: the zone index tells which zone of an IPv6 scope is meant.
      `${first}-${last}${first.includes(':') && zone?.interface ? `%${zone.interface}` : ''}`,
      Object.values(names).join(', '),
      ttl,
      insideText(inside, scopes),
      SOURCES[source] +
        (zone ? (zone.origin ? `, from ${zone.origin} on ${zone.interface}` : ', bounded here') : ''),
      zone?.id ?? '',
      zone ? (zone.leased ? 'leased directly' : zone.big ? 'big: by MASC' : 'by MASC') : '',
      zone?.expires ? timeLeft(zone.expires, now) : '',
    ]),
  );
}

export function insideText(
  ids: readonly string[],
  scopes: readonly Pick<ScopeJson, 'first' | 'names'>[],
): string {
  return ids
    .map((id) => Object.values(scopes.find(({ first }) => first === id)?.names ?? {})[0] ?? id)
    .join(', ');
}

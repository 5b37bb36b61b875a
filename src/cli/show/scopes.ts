import type { ScopeJson } from '../../daemon/control/api.js';
import { table } from '../table.js';

export function render(scopes: readonly ScopeJson[]): string {
  const nameOf = (id: string): string =>
    Object.values(scopes.find(({ first }) => first === id)?.names ?? {})[0] ?? id;
  return table(
    ['RANGE', 'NAMES', 'TTL', 'INSIDE'],
    scopes.map(({ first, last, names, ttl, inside }) => [
      `${first}-${last}`,
      Object.values(names).join(', '),
      ttl,
      inside.map(nameOf).join(', '),
    ]),
  );
}

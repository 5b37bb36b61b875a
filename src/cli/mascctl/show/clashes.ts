import type { ClashJson } from '../../../api/types.js';
import { table } from '../../table.js';

export function render(clashes: readonly ClashJson[]): string {
  if (clashes.length === 0) return 'There are no clashes.';
  const rows = clashes.map(({ prefix, domain, ours, theirs, winner, kept }) => [
    prefix,
    domain,
    ours.timestamp,
    theirs.timestamp,
    winner === 'local' ? 'ours' : 'theirs',
    kept ? 'kept: they must yield' : 'suspended',
  ]);
  const list = table(['PREFIX', 'OTHER DOMAIN', 'OURS SINCE', 'THEIRS SINCE', 'BETTER CLAIM', 'STATE'], rows);
  if (clashes.every(({ kept }) => kept)) return list;
  return `${list}\n\nSuspended space is not used until one domain yields: "mascctl resolve PREFIX --keep|--yield".`;
}

import { changesOf } from '../../../api/changes.js';
import type { HistoryEntryJson } from '../../../api/types.js';
import { table } from '../../table.js';
import { addressText } from './leases.js';

export function render(entries: readonly HistoryEntryJson[], limit: number): string {
  if (entries.length === 0) return 'The history has nothing on that.';
  const changes = changesOf(entries);
  const rows = entries.map(({ time, action, name, addresses, by }, index) => [
    time,
    action,
    name ?? '',
    addressText(addresses),
    by,
    changes[index] ?? '',
  ]);
  const more =
    entries.length === limit ? `\nThese are the newest ${limit}; raise --limit for older ones.` : '';
  return table(['TIME', 'ACTION', 'NAME', 'ADDRESSES', 'BY', 'CHANGE'], rows) + more;
}

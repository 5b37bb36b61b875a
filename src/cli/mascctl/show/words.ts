import { addressesWithin } from '../../../address/words.js';
import type { DemandJson, DomainJson, PendingJson, TimeJson, UnmetJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { formatDuration } from '../../../time/duration.js';
import type { Row } from '../../table.js';

export { count } from '../../../address/words.js';

export function timeLeft(until: TimeJson, now: Seconds): string {
  return formatDuration(Date.parse(until) / 1000 - now);
}

export function ago(time: TimeJson, now: Seconds): string {
  return `${formatDuration(Math.floor(now - Date.parse(time) / 1000))} ago`;
}

/** Names where a prefix was claimed from: the parent's domain ID, or "pool" for a top-level pool. */
export function source(parent: DomainJson): string {
  return parent === 0 ? 'pool' : String(parent);
}

export function demandText(demand: DemandJson): string {
  const what = 'prefix' in demand ? demand.prefix : addressesWithin(demand.addresses, demand.within);
  return `${what}, for ${demand.for === 'local' ? 'local use' : 'children'}`;
}

/** Returns a row for each distinct demand, with a count if it is repeated. `label` heads the first row. */
export function demandRows(label: string, demand: readonly DemandJson[]): Row[] {
  const times = new Map<string, number>();
  for (const text of demand.map(demandText)) times.set(text, (times.get(text) ?? 0) + 1);
  if (times.size === 0) return [[label, 'none']];
  return [...times].map(([text, n], index) => [
    index === 0 ? label : '',
    n > 1 ? `${text} (${n} times)` : text,
  ]);
}

export function heldUpBy({ blocked, awaiting = [] }: PendingJson): string {
  const unsaid = awaiting.filter((words) => !blocked?.includes(words));
  return [...(blocked ? [blocked] : []), ...unsaid].join('; ');
}

export function unmetDemand({ addresses, set, within, text, claimIn }: UnmetJson): string {
  const why = claimIn === undefined ? text : `the claim goes out in ${formatDuration(claimIn)}`;
  return `${addressesWithin(addresses, within, set)}: ${why}`;
}

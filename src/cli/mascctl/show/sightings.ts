import { printable } from '../../../address/printable.js';
import type { AdoptedJson, ConflictJson, SightingJson } from '../../../api/schemas/sighting.js';
import { table, wrapped } from '../../table.js';
import type { Listing } from '../control.js';
import { ago, count } from './words.js';

export const SIGHTINGS: Listing<SightingJson> = {
  headings: ['GROUP', 'PORT', 'SOURCE', 'NAME', 'WHERE', 'VIA', 'FIRST SEEN', 'LAST SEEN'],
  rows: (
    { address, port = '', source = '', name = '', where = '', vias, idle, firstSeen, lastSeen },
    now,
  ) => [
    [
      address,
      port,
      source,
      name,
      where,
      vias.join(', ') + (idle ? ' (off)' : ''),
      ago(firstSeen, now),
      ago(lastSeen, now),
    ],
  ],
  none: 'No group is seen in use. Sightings come from SAP, NMOS and POST /v1/sightings.',
};

export function conflictsText(conflicts: readonly ConflictJson[], isNarrowed: boolean): string {
  if (conflicts.length === 0) return isNarrowed ? 'No conflict matches.' : 'There are no conflicts.';
  return conflicts
    .map(({ kind, address, text }) => `${kind}: ${address}\n${wrapped(text, '  ')}`)
    .join('\n\n');
}

export function adoptedText(answer: AdoptedJson, isDryRun: boolean): string {
  const { adopted, leases, leased, outside, refused, warnings } = answer;
  const what = `${count(adopted.length, 'group')} as ${count(leases, 'kept lease')}`;
  const are = (amount: number): string => `${count(amount, 'seen group')} ${amount === 1 ? 'is' : 'are'}`;
  const rows = adopted.map(({ address, name }) => [address, name]);
  return [
    rows.length > 0 && `${table(['GROUP', 'LEASE'], rows)}\n`,
    rows.length === 0
      ? 'There is nothing to adopt.'
      : isDryRun
        ? `Would adopt ${what}. Nothing was changed.`
        : `Adopted ${what}.`,
    leased > 0 && `${are(leased)} leased already.`,
    outside > 0 && `${are(outside)} not this node's to lease; name a group to be told why.`,
    ...refused.map(({ reason }) => `Refused: ${printable(reason)}.`),
    ...warnings.map((warning) => `Warning: ${printable(warning)}`),
  ]
    .filter(Boolean)
    .join('\n');
}

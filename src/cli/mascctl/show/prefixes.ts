import type { HoldingJson, PendingJson, PrefixesJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { formatDuration } from '../../../time/duration.js';
import { type Row, table } from '../../table.js';
import { heldUpBy, source, timeLeft, unmetDemand } from './words.js';

export function render(prefixes: PrefixesJson, now: Seconds): string {
  const { suspended, pending, unmet } = prefixes;
  const sections = [held(prefixes, now)];
  if (suspended.length > 0)
    sections.push('Suspended space is in a clash, and not used; see "mascctl show clashes".');
  if (pending.length > 0) {
    sections.push(table(['PENDING', 'FROM', 'SET', 'KIND', 'WON IN', 'HELD UP BY'], pending.map(pendingRow)));
  }
  if (unmet.length > 0) sections.push(unmet.map((demand) => `Wanted: ${unmetDemand(demand)}`).join('\n'));
  return sections.join('\n\n');
}

/** Each managed prefix, and beside it the local prefixes that lie in it. */
function held({ managed, local, suspended }: PrefixesJson, now: Seconds): string {
  const cells = (holding: HoldingJson): Row => [
    holding.prefix,
    timeLeft(holding.expires, now) +
      (holding.deprecated ? ' (deprecated)' : '') +
      (suspended.includes(holding) ? ' (suspended)' : ''),
  ];
  const localRows = (within?: string): Row[] =>
    [...local, ...suspended].filter((own) => own.within === within).map(cells);
  const alone = (row: Row): Row => ['', '', '', ...row];
  const rows = managed.flatMap((holding) => {
    const [first = ['none', ''], ...more] = localRows(holding.prefix);
    return [[...cells(holding), source(holding.parent), ...first], ...more.map(alone)];
  });
  rows.push(...localRows().map(alone));
  if (rows.length === 0) return 'No prefixes are held.';
  return table(['MANAGED', 'TIME LEFT', 'FROM', 'LOCAL', 'TIME LEFT'], rows);
}

function wonIn(claim: PendingJson): string {
  if (claim.winBy === 'confirmation') return 'when confirmed';
  return formatDuration(claim.wonIn) + (claim.winBy === 'either' ? ', or when confirmed' : '');
}

function pendingRow(claim: PendingJson): Row {
  return [claim.prefix, source(claim.parent), claim.set, claim.kind, wonIn(claim), heldUpBy(claim)];
}

import type { HoldingJson, LapsedJson, PendingJson, PrefixesJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { formatDuration } from '../../../time/duration.js';
import { type Row, table, wrapped } from '../../table.js';
import { ago, heldUpBy, source, timeLeft, unmetDemand } from './words.js';

const MOST_AWAITED = 20;

export function render(prefixes: PrefixesJson, now: Seconds): string {
  // An older daemon, which has not been restarted since an upgrade, sends neither `awaited` nor `lapsed`.
  const { suspended, pending, unmet, awaited = [], lapsed = [] } = prefixes;
  const sections = [held(prefixes, now)];
  if (suspended.length > 0)
    sections.push(
      'Suspended space is not used. It is in a clash (see "mascctl show clashes"), or the clock is in doubt.',
    );
  if (awaited.length > 0)
    sections.push(
      wrapped(
        `Not held for now, and to be claimed again if it is in use: ${few(awaited)}. Leases there are suspended.`,
        '',
      ),
    );
  if (lapsed.length > 0) sections.push(lapsedTable(lapsed, now));
  if (pending.length > 0) {
    sections.push(table(['PENDING', 'FROM', 'SET', 'KIND', 'WON IN', 'HELD UP BY'], pending.map(pendingRow)));
  }
  if (unmet.length > 0) sections.push(unmet.map((demand) => `Wanted: ${unmetDemand(demand)}`).join('\n'));
  return sections.join('\n\n');
}

/** Returns a table of the managed prefixes, each with the local prefixes that lie inside it. */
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

/**
 * Lists the first `MOST_AWAITED` of the prefixes that the domain has lost for now and is to claim again. There can be
 * very many, because scattered leases can each add a prefix of their own.
 */
function few(prefixes: readonly string[]): string {
  const more = prefixes.length > MOST_AWAITED ? ` and ${prefixes.length - MOST_AWAITED} more` : '';
  return prefixes.slice(0, MOST_AWAITED).join(', ') + more;
}

function lapsedTable(lapsed: readonly LapsedJson[], now: Seconds): string {
  const rows = lapsed.map(({ prefix, domain, role, parent, since }) => [
    prefix,
    domain,
    role === 'internal' ? 'this domain' : role,
    source(parent),
    ago(since, now),
  ]);
  const list = table(['LAPSED', 'KEPT FOR', 'ROLE', 'FROM', 'RAN OUT'], rows);
  if (lapsed.every(({ role }) => role === 'internal')) return list;
  return `${list}\nLapsed space may still be in use. If its domain is gone for good, free it with "mascctl forget DOMAIN".`;
}

function wonIn(claim: PendingJson): string {
  if (claim.winBy === 'confirmation') return 'when confirmed';
  return formatDuration(claim.wonIn) + (claim.winBy === 'either' ? ', or when confirmed' : '');
}

function pendingRow(claim: PendingJson): Row {
  return [claim.prefix, source(claim.parent), claim.set, claim.kind, wonIn(claim), heldUpBy(claim)];
}

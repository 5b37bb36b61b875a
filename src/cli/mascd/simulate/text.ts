import { INVARIANTS } from '../../../simulator/invariants/verdict.js';
import { amount, levelName, percent, period, summary } from '../../../simulator/report/figures.js';
import type { LevelReport, Report, Spread, Waits } from '../../../simulator/report/report.js';
import { columns, type Row, table } from '../../table.js';

export function reportText(report: Report): string {
  const parts = [summary(report), figures(report), unmet(report), holdings(report), checks(report)];
  return parts.filter(Boolean).join('\n\n');
}

function figures(report: Report): string {
  const { levels } = report;
  const row = (name: string, of: (level: LevelReport) => string | number): Row => [
    `  ${name}`,
    ...levels.map(of),
  ];
  const heading = (name: string): Row => [name, ...levels.map((level) => levelName(level, report))];
  const spread = (name: string, of: (level: LevelReport) => Spread): Row[] =>
    (['mean', 'p95', 'max'] as const).map((key) => row(`${name}, ${key}`, (level) => period(of(level)[key])));
  const waits = (name: string, of: (level: LevelReport) => Waits): Row[] =>
    levels.every((level) => of(level).atOnce === null)
      ? []
      : [
          [],
          heading(name),
          row('Served', (level) => of(level).count),
          row('Served at once', (level) => percent(of(level).atOnce)),
          ...spread('Wait', of),
          row('Still waiting', (level) => of(level).waiting),
        ];
  return columns([
    heading('Steady state (second half)'),
    row('Addresses held', ({ steady }) => amount(steady.held)),
    row('In own use', ({ steady }) => amount(steady.used)),
    row('Held by children', ({ steady }) => amount(steady.delegated)),
    row('Utilization', ({ steady }) => percent(steady.utilization)),
    row('Share of the pools', ({ steady }) => percent(steady.poolShare)),
    row('Active prefixes, mean', ({ steady }) => amount(steady.activePrefixes)),
    row('Active prefixes, max', (level) => level.mostActivePrefixes),
    row('Routes', ({ steady }) => amount(steady.routes)),
    [],
    heading('Whole run'),
    row('Domains that got space', (level) => `${level.firstSpace.count} of ${level.domains}`),
    ...spread('First space', (level) => level.firstSpace),
    row('Collisions', (level) => level.collisions),
    row('Clashes', (level) => level.clashes),
    row('Blocks lost', (level) => level.blocksLost),
    ...waits('Requests (whole run)', (level) => level.requests),
    ...waits('Requests (second half)', (level) => level.steadyRequests),
  ]);
}

function unmet(report: Report): string {
  const rows = report.levels.flatMap((level) =>
    level.unmet.map(({ cause, domains, domainsAtEnd, addressesAtEnd, example }) => [
      levelName(level, report),
      cause,
      domains,
      domainsAtEnd && `${domainsAtEnd}, lacking ${amount(addressesAtEnd)}`,
      example,
    ]),
  );
  return rows.length === 0 ? '' : table(['Unmet demand', 'Cause', 'Domains', 'At the end', 'Example'], rows);
}

function holdings(report: Report): string {
  const rows = report.holdings?.flatMap(({ name, id, level, managed, local }) => {
    const held = managed.map(({ prefix, deprecated }) => (deprecated ? `${prefix} (deprecated)` : prefix));
    return Array.from(
      { length: Math.max(1, held.length, local.length) },
      (_, line): Row =>
        line === 0
          ? [name, id, level, held[0] ?? '-', local[0] ?? '-']
          : ['', '', '', held[line] ?? '', local[line] ?? ''],
    );
  });
  return rows ? table(['Domain', 'ID', 'Level', 'Managed at the end', 'Local'], rows) : '';
}

function checks(report: Report): string {
  const rows = report.checks.map(({ name, result, detail, at }) =>
    result === 'failed'
      ? [name, 'FAILED', `at ${period(at ?? null)}: ${detail}`]
      : [name, result, detail ?? INVARIANTS[name]],
  );
  return table(['Check', 'Result', 'Detail'], rows);
}

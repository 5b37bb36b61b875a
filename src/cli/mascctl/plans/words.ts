import { printable } from '../../../address/printable.js';
import { formatSize } from '../../../address/size.js';
import type { ImportedJson, RemarkJson } from '../../../api/schemas/plan.js';
import { PLAN_LIMITS } from '../../../plans/plan.js';
import { count } from '../show/words.js';
import type { Exported } from './save.js';

/**
 * At most this many of the lines that an import skipped are printed. All refused lines are printed, since the user must
 * correct each.
 */
const MOST_SKIPPED = 20;

/**
 * Describes the result of an import. The summary comes last, so that it stays on the screen after a long
 * list.
 */
export function importedText(answer: ImportedJson, isDryRun: boolean): string {
  const { skipped, refused, warnings, cover } = answer;
  const unshown = skipped.length - MOST_SKIPPED;
  const prefixes = (way: string): string[] =>
    cover.filter(({ via }) => via === way).map(({ prefix }) => prefix);
  const sections: [heading: string, lines: string[]][] = [
    [
      'Skipped:',
      [
        ...skipped.slice(0, MOST_SKIPPED).map(remarkText),
        ...(unshown > 0 ? [`and ${formatSize(unshown)} more, which --json lists`] : []),
      ],
    ],
    ['Warnings:', [...warnings]],
    ['Refused:', refused.map(remarkText)],
    [
      'Some groups are outside the space of this node. If they are yours to use, add this to leases.ranges and run "mascctl reload":',
      prefixes('leases.ranges'),
    ],
    [
      'Some groups are outside the space of this node. Claim them, and wait until the claim is won:',
      prefixes('claim').map((it) => `mascctl claim ${it}`),
    ],
  ];
  return [
    ...sections
      .filter(([, lines]) => lines.length > 0)
      .map(([heading, lines]) => `${heading}\n${lines.map((line) => `  ${printable(line)}\n`).join('')}`),
    verdict(answer, isDryRun),
  ].join('\n');
}

function remarkText({ file, line, reason }: RemarkJson): string {
  return `${[file, line > 0 && `line ${line}`].filter(Boolean).join(', ')}: ${reason}`;
}

function verdict(answer: ImportedJson, isDryRun: boolean): string {
  const { failed, added, updated, unchanged, withheld, refused } = answer;
  const lines = `${count(refused.length, 'line')} ${refused.length === 1 ? 'is' : 'are'} refused`;
  if (failed) {
    const way =
      withheld > 0
        ? ` Correct the file, or add --partial to import the other ${count(withheld, 'stream')}.`
        : '';
    return `Nothing ${isDryRun ? 'would be' : 'was'} imported, because ${lines}.${way}`;
  }
  const done = [
    added > 0 && `${isDryRun ? 'add' : 'added'} ${count(added, 'stream')}`,
    updated > 0 && `${isDryRun ? 'update' : 'updated'} the labels of ${count(updated, 'stream')}`,
  ].filter(Boolean);
  const outcome = done.length === 0 ? 'nothing to add' : `${isDryRun ? 'would ' : ''}${done.join(' and ')}`;
  const sentence = [
    outcome,
    unchanged > 0 && `${count(unchanged, 'stream')} ${unchanged === 1 ? 'is' : 'are'} known already`,
    refused.length > 0 && lines,
  ]
    .filter(Boolean)
    .join('; ');
  return `${sentence[0]?.toUpperCase()}${sentence.slice(1)}.${isDryRun ? ' This dry run changed nothing.' : ''}`;
}

export function exportedText({ file, streams, previous }: Exported): string {
  return [
    `Wrote ${count(streams, 'stream')} to ${printable(file)}.`,
    previous && `The file that it replaced is kept as ${printable(previous)}.`,
    streams > PLAN_LIMITS.rows &&
      `To import it, split it: an import takes ${formatSize(PLAN_LIMITS.rows)} rows.`,
  ]
    .filter(Boolean)
    .join('\n');
}

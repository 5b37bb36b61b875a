// This module formats "show status --check" as a Nagios plugin would: the overall state is in the first line
// and in the exit status, and the details follow.
import { printable } from '../../../address/printable.js';
import type { StatusJson } from '../../../api/types.js';
import { count } from './words.js';

const EXIT_STATUS = { OK: 0, WARNING: 1, CRITICAL: 2, UNKNOWN: 3 };

interface Verdict {
  readonly exitStatus: number;
  readonly text: string;
}

export function verdictOn({ problems, peers, leases }: StatusJson): Verdict {
  if (!problems) return unknown('this mascd is too old to list its problems; restart it');
  if (problems.length === 0)
    return say(
      'OK',
      `${peers.established} of ${count(peers.configured, 'peer')} established, ${count(leases.count, 'lease')}`,
    );
  const critical = problems.filter(({ severity }) => severity !== 'warning');
  const all = [...critical, ...problems.filter(({ severity }) => severity === 'warning')];
  return say(
    critical.length > 0 ? 'CRITICAL' : 'WARNING',
    [...new Set(all.map(({ kind }) => kind))].join(', '),
    all.map(({ kind, severity, text }) => `${kind} (${severity}): ${text}`),
  );
}

export function unknown(cause: string): Verdict {
  const [first = '', ...rest] = cause.split('\n');
  return say('UNKNOWN', first, rest);
}

function say(state: keyof typeof EXIT_STATUS, summary: string, details: string[] = []): Verdict {
  // The character "|" is escaped, because a monitor would read the text after it as performance data.
  const lines = [`MASCD ${state} - ${summary}`, ...details].map((line) =>
    printable(line).replaceAll('|', '\\x7c'),
  );
  return { exitStatus: EXIT_STATUS[state], text: lines.join('\n') };
}

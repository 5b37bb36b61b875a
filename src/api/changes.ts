// This module says in words what each entry of a lease's history changed, for mascctl and the web page.

import { groupText } from '../address/words.js';
import { ownLabels } from './labels.js';
import type { HistoryEntryJson, StreamJson } from './types.js';

function streamText({ name, address, port, source }: StreamJson, leaseName: string | null): string {
  return `${name === leaseName ? '' : `${name} `}${groupText({ address, port })}${source ? ` from ${source}` : ''}`;
}

function factsOf({ name, labels, streams }: HistoryEntryJson): Set<string> {
  return new Set([
    ...Object.entries(labels).map(([key, value]) => `${key}=${value}`),
    ...streams.flatMap((stream) => {
      const text = streamText(stream, name);
      const own = Object.entries(ownLabels(stream, labels));
      return [text, ...own.map(([key, value]) => `${key}=${value} on ${text}`)];
    }),
  ]);
}

function few(verb: string, facts: readonly string[]): string[] {
  const rest = facts.length > 3 ? ` and ${facts.length - 3} more` : '';
  return facts.length === 0 ? [] : [`${verb} ${facts.slice(0, 3).join(', ')}${rest}`];
}

/**
 * Describes how each history entry differs from the previous entry of the same lease. The entries must be
 * oldest first.
 */
export function changesOf(entries: readonly HistoryEntryJson[]): string[] {
  const known = new Map<string, Set<string>>();
  return entries.map((entry) => {
    const after = factsOf(entry);
    const before = (entry.action !== 'granted' && known.get(entry.id)) || after;
    known.set(entry.id, after);
    return [
      ...(entry.formerName === undefined ? [] : [`was ${entry.formerName}`]),
      ...few(
        'added',
        [...after].filter((fact) => !before.has(fact)),
      ),
      ...few(
        'removed',
        [...before].filter((fact) => !after.has(fact)),
      ),
    ].join('; ');
  });
}

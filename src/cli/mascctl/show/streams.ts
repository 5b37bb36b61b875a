import { groupText } from '../../../address/words.js';
import { ownLabels } from '../../../api/labels.js';
import type { LeaseJson, StreamJson } from '../../../api/types.js';
import { table } from '../../table.js';

type Labels = LeaseJson['labels'];

/**
 * Summarises a lease for display. If all its streams have the lease's name and the same port, source and
 * labels, those values are returned once and `streams` is empty. Otherwise every stream is returned, to be
 * listed.
 */
export function outlineOf({ name, labels = {}, streams = [] }: LeaseJson): {
  port?: number;
  source?: string;
  labels: Labels;
  streams: readonly StreamJson[];
} {
  const [first] = streams;
  const isLikeFirst = (stream: StreamJson): boolean =>
    stream === first ||
    (stream.name === name &&
      stream.port === first?.port &&
      stream.source === first?.source &&
      JSON.stringify(stream.labels) === JSON.stringify(first?.labels));
  if (first?.name !== name || !streams.every(isLikeFirst)) return { labels, streams };
  return { port: first.port, source: first.source, labels: first.labels, streams: [] };
}

/** Formats labels as key=value pairs. A key or value is quoted only if it could be misread without quotes. */
export function labelText(labels: Labels, longest = Infinity): string {
  const word = (text: string): string => {
    const cut = text.length > longest ? `${text.slice(0, longest - 1).replace(/\p{Cs}$/u, '')}…` : text;
    return /^$|^\s|\s$|[,="]/.test(cut) ? `"${cut.replace(/["\\]/g, '\\$&')}"` : cut;
  };
  return Object.entries(labels)
    .map(([key, value]) => `${word(key)}=${word(value)}`)
    .join(', ');
}

export function streamText(stream: StreamJson, ofLease: Labels): string {
  const { name, source } = stream;
  return [groupText(stream) + (source ? ` from ${source}` : ''), name, labelText(ownLabels(stream, ofLease))]
    .filter(Boolean)
    .join('  ');
}

export function streamTable(streams: readonly StreamJson[]): string {
  return table(
    ['STREAM', 'GROUP', 'PORT', 'SOURCE', 'LABELS'],
    streams.map(({ name, address, port = '', source = '', labels }) => [
      name ?? '',
      address,
      port,
      source,
      labelText(labels),
    ]),
  );
}

import { groupText } from '../../../address/words.js';
import { ownLabels } from '../../../api/labels.js';
import type { LeaseJson, StreamJson } from '../../../api/types.js';
import { table } from '../../table.js';

type Labels = LeaseJson['labels'];

/** What can be said of a whole lease, and the streams that this leaves to be listed. */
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

/** Quotes stand only where a key or value could be misread without them. */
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

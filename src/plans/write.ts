import { stringify } from 'csv-stringify/sync';
import type { Stream } from '../leases/details.js';
import { m3uEntry } from './m3u.js';
import type { ExportFormat } from './plan.js';
import { type Cell, Table } from './table/write.js';
import { inert } from './text.js';
import { writeWorkbook } from './xlsx/write.js';

/** How many streams are written at a time. That takes a few milliseconds, so an export does not hold up the daemon. */
const PIECE = 250;

/**
 * Yields an exported file in small pieces. Some are empty, and only give the caller a chance to pause. A table's header
 * needs every label key, so `streams` is iterated twice and must give the same streams both times. A one-shot iterator
 * is buffered in memory instead.
 */
export async function* writePlan(
  format: ExportFormat,
  streams: Iterable<Stream>,
): AsyncIterable<Uint8Array | string> {
  if (format === 'm3u') {
    yield '#EXTM3U\n';
    for (const piece of pieces(streams)) yield piece.map(m3uEntry).join('');
    return;
  }
  const table = new Table();
  const held: Stream[] | undefined = 'next' in streams ? [] : undefined;
  for (const piece of pieces(streams)) {
    for (const stream of piece) table.see(stream);
    held?.push(...piece);
    yield '';
  }
  function* rows(): Generator<Cell[][]> {
    for (const piece of pieces(held ?? streams)) yield piece.map((stream) => table.row(stream));
  }
  if (format === 'xlsx') {
    yield* writeWorkbook(table.header(), rows());
    return;
  }
  // Without a byte order mark, Excel would read the file in the machine's code page and not as UTF-8.
  yield `\ufeff${csv([table.header()])}`;
  for (const piece of rows()) yield csv(piece);
}

function csv(rows: Cell[][]): string {
  return stringify(rows, { record_delimiter: 'windows', quoted_match: /\n/, cast: { string: inert } });
}

function* pieces(streams: Iterable<Stream>): Generator<Stream[]> {
  let piece: Stream[] = [];
  for (const stream of streams) {
    if (piece.push(stream) < PIECE) continue;
    yield piece;
    piece = [];
  }
  if (piece.length > 0) yield piece;
}

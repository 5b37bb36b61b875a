// Finds the header among a file's rows, and further tables below the first.
import { isPlaceholder, looksLikeGroup, looksLikeHost, mentionsGroup } from '../cell.js';
import type { Draft } from '../draft.js';
import { PlanError } from '../plan.js';
import { isKnown, isOwnHeader, readHeader } from './headers.js';
import { hasGroup, isCommented, type Row } from './row.js';

/** The rows under one header. `titles` holds the header's cells, and is empty for a table without a header. */
interface Section {
  readonly titles: readonly string[];
  readonly rows: Row[];
}

export function sectionsOf(rows: readonly Row[], draft: Draft): Section[] {
  const found = findHeader(rows, draft);
  if (!found && !rows.some(hasGroup)) {
    const mention = rows.find(({ cells }) => cells.some(mentionsGroup));
    const but = mention ? ` in a cell of its own, though line ${mention.line} mentions one` : '';
    throw new PlanError(
      `no multicast group was found${but}; a plan has a column of groups, such as 239.1.2.3`,
    );
  }
  const { first = 0, end = 0, titles = [] } = found ?? {};
  let section: Section = { titles, rows: [] };
  const sections = [section];
  const spelling = ({ cells }: Row): string => cells.join().toLowerCase();
  let repeats = rows.slice(first, end).map(spelling);
  for (const [index, row] of rows.entries()) {
    if (index < end) {
      // A row above the header is taken for the document's title, and is reported as skipped only if it mentions a
      // group.
      if (index < first && row.cells.some(mentionsGroup))
        draft.take(row.line, () => 'it is above the header row');
    } else if (hasGroup(row)) section.rows.push(row);
    else if (repeats.includes(spelling(row))) continue;
    else if (isHeader(row) && heads(row, rows.slice(index + 1, index + 20).find(hasGroup))) {
      draft.warn('this was read as the header of another table; if it is not one, remove it', row.line);
      section = { titles: row.cells, rows: [] };
      sections.push(section);
      repeats = [spelling(row)];
    } else if (!isCommented(row) || row.cells.some(mentionsGroup)) section.rows.push(row);
  }
  return sections;
}

/** Whether a row has a known header word in a column where the row `data` has a group. */
function heads({ cells }: Row, data: Row | undefined): boolean {
  return cells.some((cell, index) => looksLikeGroup(data?.cells[index] ?? '') && isKnown(readHeader(cell)));
}

/**
 * Returns a row's filled cells if the row could be a header. A row with an address, a URL or a section mark such as
 * #genre# cannot be one, and gives an empty list.
 */
function wordsOf({ cells }: Row): string[] {
  const filled = cells.filter((cell) => cell !== '');
  return filled.some((cell) => looksLikeHost(cell) || looksLikeGroup(cell) || /^#\w+#$|^\w+:\/\//.test(cell))
    ? []
    : filled;
}

/** Whether a row is so clearly a header that it may begin another table in the middle of a file. */
function isHeader(row: Row): boolean {
  const words = wordsOf(row);
  if (words.length < 2 || words.some((word) => /^\d+$/.test(word) || (word !== '' && isPlaceholder(word))))
    return false;
  const headers = [...new Set(words)].map(readHeader);
  const isGroups = headers.some(({ group, address, name }) => (group || address) && name === 0);
  return isGroups && headers.filter(isKnown).length >= Math.max(2, headers.length / 3);
}

function findHeader(
  rows: readonly Row[],
  draft: Draft,
): { first: number; end: number; titles: string[] } | undefined {
  const own = rows[0]?.cells ?? [];
  // The header of a mascd export is used as it is. So is a header with the line number 0, which was made up while the
  // text was split into rows, unless the file has a real header too.
  if (isOwnHeader(own) || (rows[0]?.line === 0 && !rows.slice(1, 200).some(isHeader)))
    return { first: 0, end: 1, titles: own };
  // A title above the table may name the plan's range, so a range or prefix above a clear header does not count as
  // data.
  const top = rows.slice(0, 200);
  const sure = top.findIndex(isHeader);
  const isData = (row: Row, index: number): boolean =>
    hasGroup(row) &&
    !isCommented(row) &&
    !(index < sure && row.cells.some((cell) => /^[\da-f.:]+ ?[/-] ?\d/i.test(cell)));
  const start = top.findIndex(isData);
  const column = top[start]?.cells.findIndex(looksLikeGroup) ?? -1;
  const width = top[start]?.cells.filter((cell) => cell !== '').length ?? 0;
  let best: { index: number; known: number; score: number } | undefined;
  for (const [index, row] of top.slice(0, start < 0 ? undefined : start).entries()) {
    const words = [...new Set(wordsOf(row))];
    const known = words.map(readHeader).filter(isKnown).length;
    const above = row.cells[column] ?? '';
    if (words.length < Math.min(2, width) || words.length === 0) continue;
    if (known < 2 && !isKnown(readHeader(above))) {
      if (
        isPlaceholder(above) ||
        isCommented(row) ||
        words.length < 2 ||
        /^\d/.test(above) ||
        words.some((word) => /^\d+$/.test(word))
      )
        continue;
    }
    const score = (isHeader(row) ? 1e6 : 0) + known * 1000 + words.length;
    if (score >= (best?.score ?? 0)) best = { index, known, score };
  }
  if (!best) return undefined;
  const { line, cells } = rows[best.index] as Row;
  if (best.known < 2 && !isKnown(readHeader(cells[column] ?? ''))) {
    draft.warn(
      'this was read as the header, though its words are not the usual ones; if it is not one, remove it',
      line,
    );
  }
  const [above, below] = [rows[best.index - 1], rows[best.index + 1]];
  const fills = (a: readonly string[], b: readonly string[]): boolean =>
    a.some((cell, index) => cell && !b[index]);
  if (below?.line === line + 1 && wordsOf(below).length > 1 && fills(below.cells, cells)) {
    const isWords = wordsOf(below).every((word) => !isPlaceholder(word) && !/^\d{2}/.test(word));
    if (isWords && below.cells[column] && (below.cells[0] || cells[0]) === cells[0]) {
      return { first: best.index, end: best.index + 2, titles: joined(cells, below.cells, () => true) };
    }
  }
  const isTwice = (title: string): boolean => cells.indexOf(title) !== cells.lastIndexOf(title);
  if (above?.line === line - 1 && new Set(wordsOf(above)).size > 1) {
    return { first: best.index - 1, end: best.index + 1, titles: joined(above.cells, cells, isTwice) };
  }
  const titles = cells.with(0, (cells[0] as string).replace(/^(?:#|\/\/)\s*(?=\p{L})/u, ''));
  return { first: best.index, end: best.index + 1, titles };
}

/**
 * Joins a header of two rows into one. A title in the upper row spans every column up to the next upper title, and is
 * put before each lower title that `needsUpper` accepts.
 */
function joined(upper: string[], lower: string[], needsUpper: (title: string) => boolean): string[] {
  let span = '';
  return Array.from({ length: Math.max(upper.length, lower.length) }, (_, index) => {
    const [top = '', bottom = ''] = [upper[index], lower[index]];
    span = top || span;
    if (bottom === '' || bottom === top) return top;
    return needsUpper(bottom) ? `${span} ${bottom}`.trim() : bottom;
  });
}

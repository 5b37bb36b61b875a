// Splits text into rows of cells. The text may be CSV with any usual separator, or words that are separated by
// spaces.
import { CsvError, parse } from 'csv-parse/sync';
import { looksLikeGroup, looksLikeHost, mentionsGroup, PAIR } from '../cell.js';
import { checkRows, linesOf } from '../draft.js';
import { PLAN_LIMITS, PlanError } from '../plan.js';
import { isComment, trimmed } from '../text.js';
import { splitDump } from './dumps.js';
import { isKnown, OWN_HEADERS, readHeader } from './headers.js';
import { splitMarkup } from './markup.js';
import { hasGroup, type Row } from './row.js';

const SEPARATORS = ['\t', ';', ',', '|'];
/** Matches the full-width comma, semicolon and bar, which a Chinese or Japanese keyboard types. */
const WIDE = /[，；｜]/g;

export function isOwnCsv(text: string): boolean {
  return text.startsWith(OWN_HEADERS.join());
}

/** Splits a text file into rows, detecting its separator. Every line of the text must end in LF. */
export function splitText(whole: string): Row[] {
  const [hint = '', declared] = /^"?sep=(.)"?[,;\t]*(?=\n)/i.exec(whole) ?? [];
  checkShape(whole);
  const text = unwrapped(whole.slice(hint.length));
  const known = declared ?? (isOwnCsv(text) ? ',' : undefined);
  const drawn = known ? undefined : (splitMarkup(text) ?? splitDump(text));
  if (drawn) {
    checkRows(drawn.length);
    const wide = drawn.find(({ cells }) => cells.length > PLAN_LIMITS.columns);
    if (wide) throw tooWide(wide.line);
    return drawn;
  }
  const separator = known ?? findSeparator(text);
  if (separator !== undefined) return withWideSplit(splitCsv(text, separator));
  const narrowed = text.replace(WIDE, (sign) => sign.normalize('NFKC'));
  const other = narrowed === text ? undefined : findSeparator(narrowed);
  // Full-width signs also occur inside names, so they count as separators only if splitting at them gives the groups
  // cells of their own.
  const first = narrowed.split('\n').find((line) => mentionsGroup(line) && !isComment(line)) ?? '';
  const cells = other === undefined ? [] : first.split(other).map(trimmed);
  const isApart = !cells.every(mentionsGroup) && cells.filter(mentionsGroup).every(looksLikeGroup);
  return other && isApart ? splitCsv(narrowed, other) : splitWords(text);
}

/**
 * Splits a cell further at full-width commas, semicolons and bars, if that puts its row's group in the same column as
 * the other rows' groups.
 */
function withWideSplit(rows: Row[]): Row[] {
  const isWide = (cell: string): boolean => cell.search(WIDE) >= 0;
  const isJoined = (cell: string): boolean =>
    isWide(cell) &&
    cell.search(PAIR) < 0 &&
    mentionsGroup(cell) &&
    !cell.split(WIDE).every((part) => mentionsGroup(part));
  if (!rows.some(({ cells }) => cells.some(isJoined))) return rows;
  const columns = new Set(
    rows.filter(({ cells }) => !cells.some(isJoined)).map(({ cells }) => cells.findIndex(looksLikeGroup)),
  );
  columns.delete(-1);
  return rows.map((row) => {
    if (!row.cells.some(isJoined) || hasGroup({ ...row, cells: row.cells.filter((it) => !isJoined(it)) }))
      return row;
    const cells = row.cells.flatMap((cell) => (isJoined(cell) ? cell.split(WIDE).map(trimmed) : cell));
    const isInPlace = columns.size === 0 || columns.has(cells.findIndex(looksLikeGroup));
    return isInPlace && cells.length <= PLAN_LIMITS.columns ? { ...row, cells } : row;
  });
}

/** Rejoins an unquoted (source, group) pair that the CSV parser split at its comma. */
function withPairsJoined(cells: string[]): string[] {
  for (let at = cells.length - 2; at >= 0; at--) {
    if (!/^[(（][^)）]*$/.test(cells[at] as string)) continue;
    const joined = `${cells[at]}, ${cells[at + 1]}`;
    if (joined.search(PAIR) === 0 && mentionsGroup(joined)) cells.splice(at, 2, joined);
  }
  return cells;
}

function tooWide(line: number): PlanError {
  return new PlanError(`line ${line} has more than ${PLAN_LIMITS.columns} columns`);
}

/**
 * Removes the quotes around whole lines. A spreadsheet adds them when it saves a CSV file that it opened as a single
 * column.
 */
function unwrapped(text: string): string {
  if (!/^"[^"\n]*[,;\t=]/.test(text)) return text;
  const lines = text.split('\n');
  const isWrapped = (line: string): boolean =>
    /^".*"$/.test(line) && !line.slice(1, -1).replaceAll('""', '').includes('"');
  if (!lines.every((line) => isWrapped(line) || !/[",;\t]/.test(line))) return text;
  return lines
    .map((line) => (line.startsWith('"') ? line.slice(1, -1).replaceAll('""', '"') : line))
    .join('\n');
}

/** Refuses a text with too many rows or too long a line, before time is spent on parsing it. */
function checkShape(text: string): void {
  let rows = 0;
  let isQuoted = false;
  for (const [line, content] of linesOf(text)) {
    if (content.length > PLAN_LIMITS.lineLength) {
      throw new PlanError(
        `line ${line} is longer than ${PLAN_LIMITS.lineLength.toLocaleString('en')} characters`,
      );
    }
    if (!isQuoted && /[^\s,;|"]/.test(content)) checkRows(++rows);
    for (let at = content.indexOf('"'); at >= 0; at = content.indexOf('"', at + 1)) isQuoted = !isQuoted;
  }
}

/**
 * Chooses the separator that best gives the groups cells of their own. Known headers and rows of equal width add to a
 * separator's score.
 */
function findSeparator(text: string): string | undefined {
  const first = Math.max(0, text.search(/(?:22[4-9]|23\d)\.\d+\.|ff\w\w:/i));
  const sample = text.slice(first > 30_000 ? text.lastIndexOf('\n', first) + 1 : 0).slice(0, 65_536);
  const lines = sample
    .replace(/"[^"]*"/g, (cell) => cell.slice(1, -1).replace(/[\t;,|\n]/g, ' '))
    .replace(PAIR, '@$2')
    .replace(/(?<=\d)\$[^\t;,|\n]*/g, '')
    .split('\n', 300);
  const judge = (separator: string): { separator: string; score: number; hasHeader: boolean } => {
    const rows = lines.map((line) => line.split(separator).map(trimmed)).filter((cells) => cells.length > 1);
    const isAlone = (cell: string): boolean =>
      looksLikeGroup(cell) && !/[\t;,|] *[^\d\s]|\s\p{L}{2}(?!\S*:)/u.test(cell);
    const data = rows.filter((cells) => cells.some(isAlone));
    const header = rows.find(
      (cells) => !cells.some(mentionsGroup) && cells.filter((cell) => isKnown(readHeader(cell))).length > 1,
    );
    const width = (header ?? data[0])?.length;
    const even = data.filter((cells) => cells.length === width).length;
    const hosts = data.flat().filter((cell) => /^[\d.:]+$/.test(cell)).length;
    const score = data.length + (header ? 1 + even : 0) + even / 2 + hosts / 1000;
    return { separator, score, hasHeader: header !== undefined };
  };
  const { separator, score, hasHeader } = SEPARATORS.map(judge).reduce((best, next) =>
    next.score > best.score ? next : best,
  );
  const data = lines.filter((line) => mentionsGroup(line) && !isComment(line));
  const separated = data.filter((line) => line.includes(separator)).length;
  return score > 0 && (hasHeader || separated * 2 >= data.length) ? separator : undefined;
}

function splitCsv(text: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  let last = 0;
  // The CSV parser makes an Error for each row whose width differs from the first row's. Capturing their stack traces
  // would double the parsing time.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    parse(text, {
      delimiter,
      record_delimiter: '\n',
      relax_quotes: true,
      relax_column_count: true,
      skip_empty_lines: true,
      ltrim: true,
      on_record: (record: string[], { lines }) => {
        last = lines;
        const broken = record.filter((cell) => cell.includes('\n')).map((cell) => cell.split('\n'));
        const line = lines - broken.reduce((sum, parts) => sum + parts.length - 1, 0);
        // A stray quote makes one cell of all rows up to the next quote, so a cell that contains a whole row is
        // refused.
        const isRow = (part: string): boolean => {
          const cells = part.split(delimiter).map(trimmed);
          return (
            cells.length >= Math.max(2, record.length - 1) &&
            cells.some(looksLikeGroup) &&
            !cells.every((cell) => cell === '' || looksLikeGroup(cell))
          );
        };
        if (broken.some((parts) => parts.some(isRow))) throw unclosed(line);
        // The parser leaves the quotes on a cell that has spaces after them.
        const cells = record.map((cell) =>
          trimmed(cell.startsWith('"') ? cell.replace(/^"(.*)" +$/s, '$1') : cell),
        );
        while (cells.at(-1) === '') cells.pop();
        if (cells.length > PLAN_LIMITS.columns) throw tooWide(line);
        if (cells.length > 0) checkRows(rows.push({ line, cells: withPairsJoined(cells) }));
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    for (const [line, content] of linesOf(text))
      if (line > last && content.includes('"')) throw unclosed(line);
    throw new PlanError(error.message);
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
  return rows;
}

function unclosed(line: number): PlanError {
  return new PlanError(`line ${line} opens a quote (") that its cell does not close; close it or remove it`);
}

/**
 * Splits text whose cells are separated by spaces. It is read as a table if it has a header, and every line with a
 * group has as many cells as the header. Otherwise each line is read as a name, groups and a note.
 */
function splitWords(text: string): Row[] {
  const lines = [...linesOf(text)]
    .map(([line, content]) => ({
      line,
      content: trimmed(content).replace(PAIR, (pair) => pair.normalize('NFKC').replaceAll(' ', '')),
    }))
    .filter(({ content }) => /[^-=+\s]/.test(content));
  const first = lines.findIndex(({ content }) => mentionsGroup(content) && !isComment(content));
  const header = lines[first - 1]?.content.replace(/^#\s*/, '');
  for (const gap of header ? [/\s{2,}|\t/, /\s+/] : []) {
    const titles = (header as string).split(gap);
    const fits = ({ content }: { content: string }): boolean =>
      isComment(content) || !mentionsGroup(content) || content.split(gap).length === titles.length;
    if (
      titles.filter((title) => isKnown(readHeader(title))).length >= Math.min(2, titles.length) &&
      lines.every(fits)
    ) {
      return lines.map(({ line, content }, index) => ({
        line,
        cells: index === first - 1 ? titles : content.split(gap),
      }));
    }
  }
  const rows = lines.map(({ line, content }): Row => {
    if (isComment(content)) return { line, cells: [content] };
    const [body = '', ...remark] = content.replace(/^"(.*)"$/, '$1').split(/\s#\s*/);
    const words = body
      .replace(/[=,;|，；](?=(?:22[4-9]|23\d)\.\d+\.|(?:udp|rtp):\/\/)(?<!:\/\/\S*|\([\d.*/]+,)/g, ' ')
      .split(/\s+/);
    const start = words.findIndex((word) => looksLikeGroup(word) || looksLikeHost(word));
    if (start < 0) return { line, cells: [content] };
    const from = Math.max(start, words.findIndex(looksLikeGroup));
    let end = from + 1;
    while (
      end < words.length &&
      (looksLikeGroup(words[end] as string) || /^(?:[-:]|:?\d{4,5})$/.test(words[end] as string))
    )
      end++;
    const join = (...parts: string[]): string => trimmed(parts.join(' ').replace(/^[-:=] | ?[-:=,]$/g, ''));
    const [before, after] = [join(...words.slice(0, start)), join(...words.slice(end))];
    const note = join(
      ...words.slice(start, from),
      before ? after : '',
      before || after ? remark.join(' ') : '',
    );
    return { line, cells: [before || after || remark.join(' '), join(...words.slice(from, end)), note] };
  });
  return rows.some(({ cells }) => cells.length > 1)
    ? [{ line: 0, cells: ['Name', 'Group', 'Note'] }, ...rows]
    : rows;
}

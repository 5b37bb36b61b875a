// Turns a worksheet's XML into rows of text.
import { checkRows, tooMany } from '../draft.js';
import { PLAN_LIMITS } from '../plan.js';
import { type Row, UNSAVED } from '../table/row.js';
import { trimmed } from '../text.js';
import { type Visitor, walk } from './xml.js';

/** What the sheets of a workbook share. */
export interface Shared {
  readonly strings: readonly string[];
  /** The number format of each cell style, by the style's index. */
  readonly formats: readonly string[];
  /** The date that the workbook counts its days from, in milliseconds since 1970. */
  readonly epoch: number;
  /**
   * Whether a spreadsheet program calculated the workbook's formulas. Libraries such as XlsxWriter do not calculate
   * them, and save 0 as every result.
   */
  readonly isCalculated: boolean;
}

/** Joins the formatted runs of a cell's string, leaving out the phonetic hints (rPh) of Japanese text. */
export function stringReader(): Required<Visitor> & { take(): string } {
  let text = '';
  let isAid = false;
  return {
    open(name) {
      if (name === 'rPh') isAid = true;
    },
    close(name, part) {
      if (name === 'rPh') isAid = false;
      else if (name === 't' && !isAid) text += part;
    },
    take() {
      const whole = text.replace(/_x([\da-f]{4})_/gi, (_, hex) =>
        String.fromCharCode(Number.parseInt(hex, 16)),
      );
      text = '';
      return trimmed(whole.replace(/\r\n?/g, '\n'));
    },
  };
}

export function readSheet(xml: Buffer, shared: Shared): Row[] {
  const rows: (Row & { faults?: Map<number, string> })[] = [];
  const merges: string[] = [];
  const inline = stringReader();
  let [line, column, size] = [0, -1, 0];
  let cell: { type?: string; style?: string; value?: string; isFormula?: boolean } = {};
  const put = (row: Row, index: number, text: string): void => {
    if (index >= PLAN_LIMITS.columns) throw tooMany(PLAN_LIMITS.columns, 'columns');
    size += Math.max(1, index + 1 - row.cells.length);
    if (size > PLAN_LIMITS.cells) throw tooMany(PLAN_LIMITS.cells, 'cells');
    while (row.cells.length < index) row.cells.push('');
    row.cells[index] = text;
  };
  walk(xml, {
    open(name, attribute) {
      if (name === 'c') {
        const place = attribute('r');
        column = place ? placeOf(place).column : column + 1;
        cell = { type: attribute('t'), style: attribute('s') };
      } else if (name === 'row') {
        line = Number(attribute('r')) || line + 1;
        column = -1;
      } else if (name === 'f') cell.isFormula = true;
      else if (name === 'mergeCell') merges.push(attribute('ref') ?? '');
      else inline.open(name, attribute);
    },
    close(name, content) {
      if (name === 'v') cell.value = content;
      if (name !== 'c') return inline.close(name, content);
      const { type, style, value = '', isFormula } = cell;
      const text = inline.take() || textOf(value, type, shared.formats[Number(style ?? 0)] ?? '', shared);
      const isUnsaved =
        isFormula &&
        (text === ''
          ? type !== 'str' || cell.value === undefined
          : value === '0' && type !== 'b' && type !== 's' && !shared.isCalculated);
      if (text === '' && !isUnsaved) return;
      if (rows.at(-1)?.line !== line) checkRows(rows.push({ line, cells: [] }));
      const row = rows.at(-1) as (typeof rows)[number];
      put(row, column, text);
      if (isUnsaved || type === 'e') {
        row.faults ??= new Map();
        row.faults.set(column, isUnsaved ? UNSAVED : `the error ${text}`);
      }
    },
  });

  // The text of a merged cell is copied to each row that it spans. It is not copied across columns.
  const indexes = new Map(merges.length > 0 ? rows.map((row, index) => [row.line, index]) : []);
  for (const merge of merges) {
    const [from, to] = merge.split(':').map(placeOf);
    const first = from && indexes.get(from.line);
    const text = from && first !== undefined && rows[first]?.cells[from.column];
    if (!to || !text) continue;
    for (let index = first + 1; (rows[index]?.line ?? Number.POSITIVE_INFINITY) <= to.line; index++) {
      put(rows[index] as Row, from.column, text);
    }
  }
  return rows;
}

function placeOf(reference: string): { line: number; column: number } {
  let [column, at] = [0, 0];
  for (; reference.charCodeAt(at) >= 65; at++) column = column * 26 + (reference.charCodeAt(at) & 31);
  return { line: Number(reference.slice(at)), column: Math.max(0, column - 1) };
}

function textOf(value: string, type: string | undefined, format: string, { strings, epoch }: Shared): string {
  if (value === '') return '';
  if (type === 's') return strings[Number(value)] ?? '';
  if (type === 'b') return value === '0' ? 'FALSE' : 'TRUE';
  if (type === 'd') return value.replace(/T00:00:00(?:\.0+)?Z?$/, '');
  const number = Number(value);
  if ((type ?? 'n') !== 'n' || !Number.isFinite(number)) return trimmed(value);
  if (/[dmyhs]/i.test(format) && number >= 0 && number < 3e6) {
    const [day, time] = new Date(epoch + Math.round(number * 86_400) * 1000).toISOString().split(/[T.]/);
    return [number >= 1 && day, (number < 1 || time !== '00:00:00') && time].filter(Boolean).join(' ');
  }
  // Numbers are rounded to the 15 digits that a spreadsheet shows, which hides the error of binary fractions.
  const rounded = (exact: number): string => String(Number(exact.toPrecision(15)));
  if (format.endsWith('%')) return `${rounded(number * 100)}%`;
  return rounded(number).padStart(
    /^0+$/.test(format) && Number.isInteger(number) && number >= 0 ? format.length : 0,
    '0',
  );
}

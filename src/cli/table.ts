import { printable } from '../address/printable.js';

export type Row = readonly (string | number)[];

/** A long table collects this many rows before it prints any, and takes its column widths from them. */
const SAMPLE_ROWS = 1000;
/**
 * A column of a long table is at most this many characters wide. A wider cell shifts the rest of its own row,
 * but no other row.
 */
const MAX_COLUMN_WIDTH = 48;
const PLAIN = /^[ -~]*$/;
const ZERO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/gu;
const WIDE =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\u{20000}-\u{3fffd}\p{Emoji_Presentation}]/gu;

interface Cell {
  readonly text: string;
  /** `width` is the number of terminal columns that the text takes, which may differ from its length. */
  readonly width: number;
}

function cellOf(value: string | number): Cell {
  const raw = String(value);
  if (PLAIN.test(raw)) return { text: raw, width: raw.length };
  const text = printable(raw);
  return { text, width: [...text.replace(ZERO_WIDTH, '').replace(WIDE, '  ')].length };
}

/** Formats one row, padded to the columns' widths. A column whose width is undefined is left out. */
function lineOf(row: readonly Cell[], widths: readonly (number | undefined)[]): string {
  let line = '';
  let gap = 0;
  for (let index = 0; index < row.length; index++) {
    const { text, width } = row[index] as Cell;
    const room = widths[index];
    if (room === undefined) continue;
    if (text !== '') {
      line += ' '.repeat(gap) + text;
      gap = 0;
    }
    gap += Math.max(room - width, 0) + 2;
  }
  return line;
}

/** Formats rows as left-aligned columns, without headings. */
export function columns(rows: readonly Row[]): string {
  const cells = rows.map((row) => row.map(cellOf));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [index, { width }] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, width);
  }
  return cells.map((row) => lineOf(row, widths).trimEnd()).join('\n');
}

/**
 * A `LongTable` formats a table whose rows arrive in batches. Its columns can widen but never narrow. When a
 * column gets its first value, that column is added and the headings are printed again.
 */
export class LongTable {
  isEmpty = true;
  private readonly headings: readonly Cell[];
  private readonly widths: (number | undefined)[] = [];
  private waiting: Cell[][] = [];
  private isBegun = false;

  constructor(headings: readonly string[]) {
    this.headings = headings.map(cellOf);
  }

  /**
   * Adds rows, and returns the text that can be printed now, which is empty while the first rows are being
   * collected.
   */
  add(rows: readonly Row[]): string {
    for (const row of rows) this.waiting.push(row.map(cellOf));
    this.isEmpty &&= rows.length === 0;
    return this.isBegun || this.waiting.length >= SAMPLE_ROWS ? this.flush() : '';
  }

  flush(): string {
    const { headings, widths, waiting } = this;
    let hasNewColumn = false;
    for (const [index, heading] of headings.entries()) {
      for (const row of waiting) {
        const cell = row[index];
        if (!cell?.text) continue;
        hasNewColumn ||= widths[index] === undefined;
        widths[index] = Math.max(widths[index] ?? heading.width, Math.min(cell.width, MAX_COLUMN_WIDTH));
      }
    }
    let text = hasNewColumn ? `${this.isBegun ? '\n' : ''}${lineOf(headings, widths)}\n` : '';
    for (const row of waiting) text += `${lineOf(row, widths)}\n`;
    this.waiting = [];
    this.isBegun = true;
    return text;
  }
}

/** Formats rows as columns under their headings. A column that is empty in every row is left out. */
export function table(headings: readonly string[], rows: readonly Row[]): string {
  const used = headings.map((_, index) => rows.some((row) => (row[index] ?? '') !== ''));
  return columns([headings, ...rows].map((row) => row.filter((_, index) => used[index])));
}

/** Wraps a paragraph for a terminal of 80 columns. No word is split, so that an address can be copied. */
export function wrapped(text: string, indent: string): string {
  const line = new RegExp(`\\S.{0,${78 - indent.length}}(?= |$)|\\S+`, 'g');
  return (printable(text).match(line) ?? []).map((words) => indent + words.trimEnd()).join('\n');
}

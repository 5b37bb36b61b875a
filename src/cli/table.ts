import { printable } from '../address/printable.js';

export type Row = readonly (string | number)[];

/** Left-aligned columns. */
export function columns(rows: readonly Row[]): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [index, cell] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, cell.length);
  }
  const line = (row: string[]): string =>
    row.map((cell, index) => cell.padEnd(widths[index] ?? 0)).join('  ');
  return cells.map((row) => line(row).trimEnd()).join('\n');
}

/** Columns under their headings. One with nothing in it is left out. */
export function table(headings: readonly string[], rows: readonly Row[]): string {
  const used = headings.map((_, index) => rows.some((row) => (row[index] ?? '') !== ''));
  return columns([headings, ...rows].map((row) => row.filter((_, index) => used[index])));
}

/** A paragraph for a terminal of 80 columns. No word is split, so that an address can be copied. */
export function wrapped(text: string, indent: string): string {
  const line = new RegExp(`\\S.{0,${78 - indent.length}}(?= |$)|\\S+`, 'g');
  return (printable(text).match(line) ?? []).map((words) => indent + words.trimEnd()).join('\n');
}

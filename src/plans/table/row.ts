import { looksLikeGroup } from '../cell.js';
import { isComment } from '../text.js';

/** A row of a table that is not empty. Its cells are trimmed. */
export interface Row {
  readonly line: number;
  readonly cells: string[];
  /** For each cell that has no usable value in the workbook, the reason, keyed by column index. */
  readonly faults?: ReadonlyMap<number, string>;
}

export const UNSAVED = 'a formula without its result; open the workbook in a spreadsheet and save it again';

/** Returns a spreadsheet's name for a column: A for the index 0, B for 1, and AA for 26. */
export function columnLetters(index: number): string {
  return (
    (index >= 26 ? columnLetters(Math.floor(index / 26) - 1) : '') + String.fromCharCode(65 + (index % 26))
  );
}

export function hasGroup({ cells }: Row): boolean {
  return cells.some(looksLikeGroup);
}

/** Whether a row is commented out. A spreadsheet error such as #REF! also begins with "#", but is not a comment. */
export function isCommented({ cells: [first = ''] }: Row): boolean {
  return isComment(first) && !isError(first);
}

export function isError(cell: string): boolean {
  return /^#(?:N\/A|NV|[A-Z/0]+[!?])$/.test(cell);
}

import { looksLikeGroup } from '../cell.js';
import { isComment } from '../text.js';

/** A row with something in it. Its cells are trimmed. */
export interface Row {
  readonly line: number;
  readonly cells: string[];
  /** For each cell that a spreadsheet could not give a value, why. */
  readonly faults?: ReadonlyMap<number, string>;
}

export const UNSAVED = 'a formula without its result; open the workbook in a spreadsheet and save it again';

/** A, B, … AA, as a spreadsheet counts from 0. */
export function columnLetters(index: number): string {
  return (
    (index >= 26 ? columnLetters(Math.floor(index / 26) - 1) : '') + String.fromCharCode(65 + (index % 26))
  );
}

export function hasGroup({ cells }: Row): boolean {
  return cells.some(looksLikeGroup);
}

/** A spreadsheet's errors, such as #REF!, are no comments. */
export function isCommented({ cells: [first = ''] }: Row): boolean {
  return isComment(first) && !isError(first);
}

export function isError(cell: string): boolean {
  return /^#(?:N\/A|NV|[A-Z/0]+[!?])$/.test(cell);
}

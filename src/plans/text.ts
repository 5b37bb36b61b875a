// Escapes text so that it survives an export to a table and an import. Our reader trims cells, and a spreadsheet runs
// formulas and converts numbers, so text that would change is marked with an apostrophe.
import { ParseError } from '../address/text.js';
import type { Labels } from '../leases/details.js';
import { mentionsGroup } from './cell.js';

const BLANK = /[\s\u200b\u200e\u200f\u2060]/;
/** Matches text that a spreadsheet would run as a formula, or change by converting it to a number or a date. */
const ACTIVE = /^(?:[=+\-@＝＋－＠]|(?:0\d+|\d{12,}|\d+[eE][+-]?\d+|\d+[.,]\d*0|\d+(?:[-/:]\d+){1,2})$)/;

export function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && BLANK.test(text.charAt(start))) start++;
  while (start < end && BLANK.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

export function isComment(text: string): boolean {
  return /^(?:#(?!\d)|\/\/)/.test(text);
}

/**
 * Escapes text for a cell. Text that would not be read back unchanged is written as an apostrophe followed by a JSON
 * string.
 */
export function toCell(text: string): string {
  const isLost =
    text === '' ||
    text !== trimmed(text) ||
    text.startsWith("'") ||
    /(?!\n)[\p{Cc}\ufffe\uffff]/u.test(text) ||
    (text.includes('\n') && mentionsGroup(text));
  return isLost ? quoted(text) : isComment(text) ? `'${text}` : text;
}

function quoted(text: string): string {
  const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `'${JSON.stringify(text).replace(/[\p{Cc}\ufffe\uffff;]/gu, escaped)}`;
}

/**
 * Stops a spreadsheet from running or converting a CSV cell. CSV has no types, so only a leading apostrophe keeps the
 * cell as text.
 */
export function inert(cell: string): string {
  // In locales where Excel splits CSV at semicolons, a new cell begins after each semicolon and line break, and could
  // be a formula.
  if (/[;\n][ "]*[=+\-@]/.test(cell)) return quoted(fromCell(cell));
  return ACTIVE.test(cell) ? `'${cell}` : cell;
}

/** Undoes `toCell` and `inert`. Any other apostrophe is part of the text. */
export function fromCell(cell: string): string {
  if (!cell.startsWith("'")) return cell;
  const rest = cell.slice(1);
  if (ACTIVE.test(rest) || isComment(rest)) return rest;
  try {
    return rest.startsWith('"') ? JSON.parse(rest) : cell;
  } catch {
    return cell;
  }
}

export function parseLabels(json: string): Labels {
  try {
    const labels = JSON.parse(json);
    const isObject = typeof labels === 'object' && !Array.isArray(labels);
    if (isObject && Object.values(labels).every((value) => typeof value === 'string')) return labels;
  } catch {
    // Text that is not JSON gets the same error below as JSON of the wrong shape.
  }
  throw new ParseError('its labels are not JSON such as {"key": "value"}');
}

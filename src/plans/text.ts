// How any text survives a cell. Reading trims a cell and a spreadsheet runs or converts some, so those are marked.
import { ParseError } from '../address/text.js';
import type { Labels } from '../leases/details.js';
import { mentionsGroup } from './cell.js';

const BLANK = /[\s\u200b\u200e\u200f\u2060]/;
/** A formula, or what would become a number or a date and so change. */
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

/** Text that a cell would lose becomes an apostrophe and a JSON string. */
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

/** CSV has no types, so only an apostrophe keeps a cell text. */
export function inert(cell: string): string {
  // Where Excel expects semicolons, it begins a cell after each, and after each line break.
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
    // Refused below, like JSON of another shape.
  }
  throw new ParseError('its labels are not JSON such as {"key": "value"}');
}

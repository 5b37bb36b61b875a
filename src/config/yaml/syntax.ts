import type { YAMLError } from 'yaml';
import type { Position } from '../errors.js';

/**
 * The pattern finds a special space where YAML needs a plain one: in the indentation, after a dash or a key's colon, or
 * before a comment.
 */
const ODD_SPACE = /^([ -]*(?:[a-z][\w-]*:)?|[^#]*(?=.#))[\u00a0\u2000-\u200b\u202f\u3000]/;

/**
 * Finds special spaces, which often come with text pasted from a web page. YAML takes them for letters, which silently
 * changes the nesting.
 */
export function oddSpaces(lines: readonly string[]): (Position & { message: string })[] {
  return lines.flatMap((text, index) => {
    const before = ODD_SPACE.exec(text)?.[1];
    if (before === undefined) return [];
    const message = 'expected a plain space, got a no-break or other special space';
    return [{ line: index + 1, column: before.length + 1, message }];
  });
}

/**
 * Returns the message for a YAML syntax error. For a common mistake, the message names what was typed wrong instead of
 * quoting the parser.
 */
export function explainSyntax(error: YAMLError, line: string): string {
  if (error.code === 'TAB_AS_INDENT' || /^ *\t/.test(line))
    return 'expected spaces as indentation, got a tab';
  if (/\]:\d|::\s*(#|$)/.test(line)) {
    return 'expected quotes around an IPv6 address that has a port or ends in "::", as in "[2001:db8::1]:2587"';
  }
  if (/^[ -]*[a-z][a-z-]*(:\S| *=)/.test(line)) return 'expected "key: value", with a space after the colon';
  if (['BAD_INDENT', 'BLOCK_AS_IMPLICIT_KEY', 'MULTILINE_IMPLICIT_KEY'].includes(error.code)) {
    return `expected "key: value" lines that line up; check the indentation here and on the next line (${error.message})`;
  }
  return `expected valid YAML: ${error.message}`;
}

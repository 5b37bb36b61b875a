import type { YAMLError } from 'yaml';
import type { Position } from '../errors.js';

/** Where YAML needs a plain space: in the indentation, after a dash or a key's colon, and before a comment. */
const ODD_SPACE = /^([ -]*(?:[a-z][\w-]*:)?|[^#]*(?=.#))[\u00a0\u2000-\u200b\u202f\u3000]/;

/** Text pasted from a web page has spaces that YAML takes for letters, which silently changes the nesting. */
export function oddSpaces(lines: readonly string[]): (Position & { message: string })[] {
  return lines.flatMap((text, index) => {
    const before = ODD_SPACE.exec(text)?.[1];
    if (before === undefined) return [];
    const message = 'expected a plain space, got a no-break or other special space';
    return [{ line: index + 1, column: before.length + 1, message }];
  });
}

/** The parser's complaint, put in terms of what people typed where the cause is a common one. */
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

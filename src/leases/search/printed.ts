// Turns text that was copied from a table or message back into the text that was printed, so that it can be searched
// for.
import { printable } from '../../address/printable.js';

export interface Printed {
  readonly text: string;
  /** `isWhole` is true if the text stood in quotes and was not cut short, so that nothing is missing at either end. */
  readonly isWhole: boolean;
}

const WORD = String.raw`\s*"(?:[^"\\]|\\.)*"\s*|[^,="]*`;
const LABEL = new RegExp(`(${WORD})=(${WORD})(?:,|$)`, 'gsy');

/** Takes off the quotes, the escapes, and the ellipsis of a text that was cut short. */
export function readPrinted(printed: string): Printed {
  const quoted = /^"(.*)"$/s.exec(printed.trim())?.[1];
  const text = (quoted ?? printed.trim()).replace(
    /\\(?:x([\da-f]{2})|u\{([\da-f]{3,4})\}|(["\\]))/g,
    (all, short, long, sign) => {
      if (sign) return quoted === undefined ? all : sign;
      const char = String.fromCharCode(Number.parseInt(short ?? long, 16));
      return printable(char) === all ? char : all;
    },
  );
  return { text: text.replace(/…$/, ''), isWhole: quoted !== undefined && !text.endsWith('…') };
}

/** Reads `site=Oslo, note="a, b"`. Any other text with an `=` is one label, typed without its quotes. */
export function readPrintedLabels(printed: string): [key: Printed, value: Printed][] {
  const labels = [...printed.matchAll(LABEL)];
  const isAll = labels.reduce((sum, [label]) => sum + label.length, 0) === printed.length;
  return (isAll ? labels : [...printed.matchAll(/^([^=]*)=(.*)$/gs)]).map(([, key = '', value = '']) => [
    readPrinted(key),
    readPrinted(value),
  ]);
}

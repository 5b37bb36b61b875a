// A session's name is in UTF-8, unless its description names another charset with a=charset (RFC 8866 §6.10).
import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

const LINE_END = /\r\n?|\n/;
const EAST_ASIAN = /[\u2e80-\ud7ff\uff00-\uffef]/;

interface Description {
  /** The indexes of the description's lines that are not plain ASCII. */
  readonly foreignLines: number[];
  hasName?: boolean;
  charset?: string;
}

/**
 * Decodes a file of SDP descriptions, each in the charset that it declares. `decodeRest` decodes all other lines, and
 * must keep the number of lines. The lines that are already decoded are blanked for it, so that they do not mislead
 * its guess at the encoding.
 */
export function decodeSdp(bytes: Buffer, decodeRest: (bytes: Buffer) => string): string {
  if (!bytes.includes('charset')) return decodeRest(bytes);
  // Latin-1 maps each octet to one character, so each line's original octets can be recovered.
  const lines = bytes.toString('latin1').split(LINE_END);
  const decoded = new Map<number, string>();
  for (const { foreignLines, charset } of descriptionsIn(lines)) {
    if (charset === undefined) continue;
    for (const index of foreignLines) {
      const text = decodeAs(charset, Buffer.from(lines[index] as string, 'latin1'));
      if (text === undefined) continue;
      decoded.set(index, text);
      lines[index] = '';
    }
  }
  if (decoded.size === 0) return decodeRest(bytes);
  return decodeRest(Buffer.from(lines.join('\n'), 'latin1'))
    .split(LINE_END)
    .map((line, index) => decoded.get(index) ?? line)
    .join('\n');
}

function* descriptionsIn(lines: readonly string[]): Generator<Description> {
  let current: Description = { foreignLines: [] };
  for (const [index, line] of lines.entries()) {
    const type = /^[ \t]*([a-z]) ?=/.exec(line)?.[1];
    if (type === undefined) continue;
    if (type === 'v' || (type === 's' && current.hasName)) {
      yield current;
      current = { foreignLines: [] };
    }
    if (/[^\t -~]/.test(line)) current.foreignLines.push(index);
    if (type === 's') current.hasName = true;
    // When files without a final newline are concatenated, the next file's v=0 lands at the end of the a=charset
    // line.
    current.charset ??= /^[ \t]*a ?= ?charset: *"?([\w.:-]{1,40}?)"?(?:v=0)?\s*$/.exec(line)?.[1];
  }
  yield current;
}

/** Decodes one line of SDP. Returns undefined if the charset is unknown, or the line is not valid in it. */
function decodeAs(charset: string, line: Buffer): string | undefined {
  const declared = tryDecoding(charset, line);
  // A declared charset such as UTF-16 must be wrong, since it garbles even the "=" after the line's type.
  if (declared === undefined || !/^[ \t]*[a-z] ?=[^\ufffd\r\n]*$/.test(declared)) return undefined;
  // An editor that converts a file to UTF-8 leaves the old a=charset line, so valid UTF-8 overrides that line. Other
  // text is hardly ever valid UTF-8 by chance, except for short names in the double-byte charsets.
  const utf8 = line.toString();
  const isConverted =
    isUtf8(line) && /\P{ASCII}/u.test(utf8) && (EAST_ASIAN.test(utf8) || !EAST_ASIAN.test(declared));
  return isConverted ? utf8 : declared;
}

function tryDecoding(charset: string, bytes: Buffer): string | undefined {
  try {
    // Node knows ISO-2022-JP, which iconv-lite does not.
    return (iconv.encodingExists(charset) as boolean)
      ? iconv.decode(bytes, charset)
      : new TextDecoder(charset).decode(bytes);
  } catch {
    return undefined;
  }
}

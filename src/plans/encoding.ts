import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { type Draft, shown } from './draft.js';
import { PlanError } from './plan.js';

const MARKS = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
] as const;

const CANDIDATES = 'windows-1252 windows-1250 windows-1251 shift_jis gbk big5 euc-kr macintosh'.split(' ');

/** Decodes a plan file to text, with every line ending in LF. `asked` is the encoding that the user named, if any. */
export function decode(bytes: Buffer, asked: string | undefined, draft: Draft): string {
  if (asked !== undefined && !(iconv.encodingExists(asked) as boolean)) {
    throw new PlanError(
      `--encoding ${shown(asked)} is unknown; usual ones are utf-8, ${CANDIDATES.join(', ')}`,
    );
  }
  const start = bytes.toString('hex', 0, 4);
  const marked = MARKS.find(([mark]) => start.startsWith(mark))?.[1];
  // A byte order mark overrides --encoding, since the editor that wrote it knew the encoding. The exception is a
  // UTF-8 mark that was left before text which is not UTF-8.
  const isSure = marked !== undefined && (marked !== 'utf-8' || isUtf8(bytes));
  const body = marked === 'utf-8' ? bytes.subarray(3) : bytes;
  const encoding = (isSure ? marked : asked) ?? marked ?? unmarked(bytes, draft);
  const isEight = /^utf-?8$/i.test(encoding);
  const text = iconv.decode(body, encoding);
  const fault = isEight && isUtf8(body) ? -1 : text.indexOf('\ufffd');
  if (fault >= 0 && !(isSure && bytes.length % 2 === 0)) {
    throw new PlanError(`line ${lineAt(text, fault)} is not ${encoding}; name the right one with --encoding`);
  }
  if (asked && !isSure && !isEight && !isAscii(body) && isUtf8(body) && !body.includes(0)) {
    draft.warn(
      `the file was read as ${asked}, but looks like UTF-8; if names look wrong, leave out --encoding`,
    );
  }
  // Some editors for DOS end a file with Ctrl-Z.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/\r\n?/g, '\n');
}

function unmarked(bytes: Buffer, draft: Draft): string {
  const sample = bytes.subarray(0, 4096);
  const zeros = (parity: number): number =>
    sample.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (odd > sample.length / 8 && even < odd / 4) return 'utf-16le';
  if (even > sample.length / 8 && odd < even / 4) return 'utf-16be';
  const controls = sample.filter((byte) => byte < 9 || (byte > 13 && byte < 26)).length;
  if (controls > 2 + sample.length / 50) {
    throw new PlanError('this is not a text file or an xlsx workbook; save the plan as CSV or xlsx');
  }
  if (isUtf8(bytes)) return 'utf-8';

  const western = iconv.decode(bytes, 'windows-1252');
  const odds = strangeAt(western);
  const at = odds ?? western.search(/\P{ASCII}/u);
  const from = Math.max(western.lastIndexOf('\n', at) + 1, western.lastIndexOf('\r', at) + 1, at - 20);
  const length = western.slice(from, at + 30).search(/[\r\n]|$/);
  const reading = (encoding: string): string => iconv.decode(bytes.subarray(from, from + length), encoding);
  const line = lineAt(western, at);
  if (odds === undefined) {
    draft.warn(
      `the file is not UTF-8, and was read as windows-1252: line ${line} has ${shown(reading('windows-1252'))}. ` +
        'If that is wrong, name the encoding with --encoding',
    );
    return 'windows-1252';
  }
  const readings = CANDIDATES.filter((name) => !reading(name).slice(0, -1).includes('\ufffd'));
  throw new PlanError(
    'the file is not UTF-8, and does not say what it is. Name its encoding with --encoding, or save it as UTF-8. ' +
      `Line ${line} would read ${readings.map((name) => `${shown(reading(name))} in ${name}`).join(', ')}`,
  );
}

/**
 * Returns the index of the first run of non-ASCII characters that is implausible in Western text, if there is one.
 * Western text has only scattered accents and signs, while other scripts give long runs when misread as windows-1252.
 */
function strangeAt(text: string): number | undefined {
  for (const { 0: run, index } of text.matchAll(/\P{ASCII}+/gu)) {
    const bare = run.replace(/[\xa0–—‘’“”„«»…€°]/g, '');
    const isInWord = /[a-z]/i.test(`${text[index - 1] ?? ''}${text[index + run.length] ?? ''}`);
    const isUsual = /^[À-ÿŒœŠšŽž©®™µ±·•§²½ºª¿¡£]?$/.test(bare) || (isInWord && /^[À-ÿœ]{2}$/.test(bare));
    if (!isUsual || /^[ÃÂâ][\xa0–—‘’“”„«»…€°]/.test(run)) return index;
  }
  return undefined;
}

function lineAt(text: string, index: number): number {
  return (text.slice(0, index).match(/\r\n?|\n/g)?.length ?? 0) + 1;
}

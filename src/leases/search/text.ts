// Compares text without regard to case, accents, spacing or Unicode form. Removing those differences is called folding.
// Folded copies of all leases would take too long to make at each search and too much memory to keep, so characters are
// folded as they are read.

const SPACE = 0x20;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/**
 * The prefilter `clue` uses only this many characters, since a regular expression may compare all of them at each
 * position.
 */
const CLUE_LENGTH = 48;
/**
 * Folding drops accents, Hebrew and Arabic vowel points, and invisible characters. It keeps the marks of other scripts,
 * whose readers regard them as letters.
 */
const IGNORED = /[\u0300-\u036f]|(?=\p{Mn})[\u0591-\u0670]|\p{Default_Ignorable_Code_Point}/gu;
/** Folding replaces these characters from a table, because Unicode does not decompose them into plain ones. */
const PLAIN: Readonly<Record<string, string>> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  ħ: 'h',
  '’': "'",
  '‐': '-',
  '–': '-',
  '—': '-',
};

/**
 * Caches what each UTF-16 unit folds to. An entry is 0 if the unit has not been met, or does not fold to exactly one
 * unit.
 */
const units = new Uint16Array(0x10000);
/** Caches, by code point, the folded forms that `units` cannot hold. */
const others = new Map<number, string>();

function foldPoint(point: number): string {
  let folded = units[point] ? String.fromCharCode(units[point]) : others.get(point);
  if (folded !== undefined) return folded;
  folded = String.fromCodePoint(point)
    .normalize('NFKD')
    .replace(IGNORED, '')
    .toUpperCase()
    .toLowerCase()
    .replace(/[^!-~]/gu, (char) => PLAIN[char] ?? (/\s/.test(char) ? ' ' : char));
  if (point <= 0xffff && point > 0 && folded.length === 1) units[point] = folded.charCodeAt(0);
  else others.set(point, folded);
  return folded;
}

export function fold(text: string): string {
  const folded = /^[ -~]*$/.test(text)
    ? text.toLowerCase()
    : Array.from(text, (char) => foldPoint(char.codePointAt(0) as number)).join('');
  return folded.replace(/ {2,}/g, ' ').trim();
}

/** A needle is a text to search for, with the Knuth-Morris-Pratt algorithm. An empty needle is found nowhere. */
export class Needle {
  readonly folded: string;
  private readonly codes: Uint16Array;
  /**
   * The algorithm's failure table: for each number of matched units, how many still count as matched after a mismatch.
   */
  private readonly fallback: Uint16Array;
  /**
   * This prefilter rules out plain ASCII text that lacks the needle's start, several times quicker than `scan` would.
   */
  private readonly clue: RegExp;

  constructor(text: string) {
    this.folded = fold(text);
    const start = this.folded.slice(0, CLUE_LENGTH).replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
    this.clue = new RegExp(`${start.replaceAll(' ', ' +')}|[^ -~]|\\\\`, 'i');
    this.codes = Uint16Array.from(this.folded.split(''), (unit) => unit.charCodeAt(0));
    this.fallback = new Uint16Array(this.codes.length + 1);
    for (let at = 1; at < this.codes.length; at++)
      this.fallback[at + 1] = this.step(this.fallback[at] as number, this.codes[at] as number);
  }

  isIn(text: string | undefined): boolean {
    return text !== undefined && this.scan(text, false);
  }

  /** Whether the needle occurs in one of the strings of a JSON text, keys included. */
  isInStringsOf(json: string | undefined): boolean {
    return json !== undefined && this.scan(json, true);
  }

  private scan(text: string, isJson: boolean): boolean {
    const { length, 0: first } = this.codes;
    if (length === 0 || !this.clue.test(text)) return false;
    let isText = !isJson;
    let matched = 0;
    for (let at = 0; at < text.length; at++) {
      let code = text.charCodeAt(at);
      if (isJson) {
        if (code === QUOTE) {
          isText = !isText;
          matched = 0;
          continue;
        }
        if (!isText) continue;
        if (code === BACKSLASH) {
          const size = text[at + 1] === 'u' ? 6 : 2;
          code = JSON.parse(`"${text.slice(at, at + size)}"`).charCodeAt(0);
          at += size - 1;
        }
      }
      const unit = units[code] as number;
      if (unit === 0) {
        const point = code >= 0xd800 ? (text.codePointAt(at) as number) : code;
        if (point > 0xffff) at++;
        const folded = foldPoint(point);
        for (let index = 0; index < folded.length && matched < length; index++)
          matched = this.step(matched, folded.charCodeAt(index));
      } else if (matched > 0 || unit === first) matched = this.step(matched, unit);
      if (matched === length) return true;
    }
    return false;
  }

  private step(before: number, unit: number): number {
    const { codes, fallback } = this;
    if (unit === SPACE && before > 0 && codes[before - 1] === SPACE) return before;
    let matched = before;
    while (matched > 0 && codes[matched] !== unit) matched = fallback[matched] as number;
    return codes[matched] === unit ? matched + 1 : 0;
  }
}

import { visible } from '../address/printable.js';
import { ParseError } from '../address/text.js';
import { andMore } from '../address/words.js';
import { DETAIL_LIMITS, type Stream } from '../leases/details.js';
import { PLAN_LIMITS, type Plan, PlanError, type Remark } from './plan.js';

/**
 * Collects the streams, the skipped and refused lines, and the warnings of a file while it is read for an import. The
 * readers of all formats use it, so they all keep the same limits.
 */
export class Draft {
  private readonly streams: (Stream & { line: number })[] = [];
  private readonly skipped: Remark[] = [];
  private readonly refused: Remark[] = [];
  private readonly warnings = new Map<string, { first?: number; count: number }>();
  private rows = 0;

  /**
   * Records the result of one line. `read` returns the line's streams, or a reason to skip the line, or throws a
   * ParseError to refuse it.
   */
  take(line: number, read: () => readonly Stream[] | string): void {
    if (++this.rows > PLAN_LIMITS.rows) throw tooMany(PLAN_LIMITS.rows, 'rows');
    try {
      const streams = read();
      if (typeof streams === 'string') {
        this.skipped.push({ line, reason: streams });
        return;
      }
      streams.forEach(checkLimits);
      for (const { name, address, port, source, labels } of streams) {
        this.streams.push({ name, address, port, source, labels, line });
      }
    } catch (error) {
      if (!(error instanceof ParseError)) throw error;
      this.refused.push({ line, reason: error.message });
    }
    if (this.streams.length > PLAN_LIMITS.streams) throw tooMany(PLAN_LIMITS.streams, 'streams');
  }

  /** Adds a warning. Identical warnings are merged into one, which names the first line and counts the others. */
  warn(text: string, line?: number): void {
    const known = this.warnings.get(text);
    if (known) known.count++;
    else this.warnings.set(text, { first: line, count: 1 });
  }

  finish(): Plan {
    const warnings = [...this.warnings].map(([text, { first, count }]) =>
      first === undefined ? text : `line ${first}${andMore(count)}: ${text}`,
    );
    const byLine = (remarks: Remark[]): Remark[] => remarks.sort((a, b) => a.line - b.line);
    return { streams: this.streams, skipped: byLine(this.skipped), refused: byLine(this.refused), warnings };
  }
}

/**
 * Refuses a file with too many rows before it is parsed in full. The margin allows for titles and headers, which do
 * not count as rows.
 */
export function checkRows(count: number): void {
  if (count > PLAN_LIMITS.rows + 200) throw tooMany(PLAN_LIMITS.rows, 'rows');
}

export function tooMany(limit: number, what: string): PlanError {
  return new PlanError(`the file has more than ${limit.toLocaleString('en')} ${what}; import it in parts`);
}

/** Quotes a user's text for a message, shortening it and making invisible characters visible. */
export function shown(text: string): string {
  return `"${visible(text.length > 60 ? `${text.slice(0, 59).replace(/\p{Cs}$/u, '')}…` : text)}"`;
}

function checkLimits({ name, labels }: Stream): void {
  if (name !== undefined) checkText('the name', name, DETAIL_LIMITS.name);
  if (name === '') throw new ParseError('the name is empty');
  const entries = Object.entries(labels);
  if (entries.length > DETAIL_LIMITS.labels) {
    throw new ParseError(`it has ${entries.length} labels, and the limit is ${DETAIL_LIMITS.labels}`);
  }
  for (const [key, value] of entries) {
    checkText("a label's key", key, DETAIL_LIMITS.key);
    checkText("a label's value", value, DETAIL_LIMITS.value);
  }
}

function checkText(what: string, text: string, limit: number): void {
  if (text.length * 3 > limit && Buffer.byteLength(text) > limit) {
    throw new ParseError(`${what} is longer than ${limit} bytes: ${shown(text)}`);
  }
  if (/\p{Cs}/u.test(text)) throw new ParseError(`${what} has half of a character: ${JSON.stringify(text)}`);
}

/** Yields each non-empty line with its line number, without building a list of all lines. */
export function* linesOf(text: string): Generator<[line: number, text: string]> {
  let line = 1;
  for (const [match] of text.matchAll(/[^\r\n]+|\r\n?|\n/g)) {
    if (match[0] === '\r' || match[0] === '\n') line++;
    else yield [line, match];
  }
}

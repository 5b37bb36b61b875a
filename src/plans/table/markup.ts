// Reads tables that are drawn in text, as Markdown, wikis and database shells write them.
import { mentionsGroup } from '../cell.js';
import { linesOf } from '../draft.js';
import { trimmed } from '../text.js';
import type { Row } from './row.js';

/** Matches the rule under a table's header, such as |---|:-:| or +----+----+. */
const RULE = /^(?=.*[|+])(?=.*(?:--|:-|-:|==))[-|+:= \t]+$/;
/**
 * Matches a row whose cells are separated by double bars, as in Jira and Trac, or by carets, as in a DokuWiki header.
 */
const WIKI_ROW = /^\|\|(?:[^|]+\|\|){2,}$|^\^(?:[^^|]+\^){2,}$/;
const EMPHASIS =
  /^(?:(``?|\*\*|__|'''?|=)(.+?)\1|\{\{(.+)\}\}|<(?:code|tt)>(.+)<\/(?:code|tt)>|<(\w+:\/\/.+)>)$/;

/**
 * Splits a Markdown or wiki table into rows, leaving out the prose around it. Returns undefined if the text has no
 * such table.
 */
export function splitMarkup(text: string): Row[] | undefined {
  if (!text.includes('|')) return undefined;
  const lines = [...linesOf(text)].map(([line, content]) => ({ line, content: trimmed(content) }));
  const data = lines.filter(({ content }) => mentionsGroup(content));
  if (data.filter(({ content }) => content.includes('|')).length * 2 < Math.max(1, data.length))
    return undefined;
  if (lines.some(({ content }) => content.startsWith('{|'))) return splitMediaWiki(lines);
  const isMark = ({ content }: { content: string }, index: number): boolean =>
    WIKI_ROW.test(content) || (RULE.test(content) && lines[index - 1]?.content.includes('|') === true);
  if (!lines.some(isMark)) return undefined;
  return lines
    .filter(({ content }) => (content.includes('|') || WIKI_ROW.test(content)) && !RULE.test(content))
    .map(({ line, content }) => ({
      line,
      cells: content.split(WIKI_ROW.test(content) ? /\|\||\^/ : /(?<!\\)\|/).map(plainCell),
    }))
    .filter(({ cells }) => cells.some(Boolean));
}

/**
 * Splits a MediaWiki table. A row begins at "|-", and its cells stand on a line each or share a line with "||" or
 * "!!" between them.
 */
function splitMediaWiki(lines: readonly { line: number; content: string }[]): Row[] {
  const rows: Row[] = [];
  let row: Row | undefined;
  for (const { line, content } of lines) {
    if (/^(?:\{\||\|[-+}])/.test(content)) row = undefined;
    else if (/^[|!]/.test(content)) {
      if (!row) {
        row = { line, cells: [] };
        rows.push(row);
      }
      // A MediaWiki cell may begin with style attributes and a single bar, which are dropped.
      for (const cell of content.slice(1).split(/\|\||!!/))
        row.cells.push(plainCell(cell.replace(/^\s*\w+=[^|]*\|/, '')));
    }
  }
  return rows.filter(({ cells }) => cells.some(Boolean));
}

function plainCell(typed: string): string {
  const cell = trimmed(typed)
    .replace(/^"([^"]*)"$/, '$1')
    .replaceAll('\\|', '|')
    .replace(/<br ?\/?>/gi, ' ');
  // A Markdown link is read as its text, unless its target has a group.
  const [, label, target = ''] = /^\[([^\]]*)\]\(([^\s)]*)\)$/.exec(cell) ?? [];
  const text = label === undefined ? cell : mentionsGroup(target) ? target : label;
  const inner = EMPHASIS.exec(text)?.slice(2).find(Boolean) ?? text;
  return trimmed(mentionsGroup(inner) ? inner.replaceAll('`', '') : inner);
}

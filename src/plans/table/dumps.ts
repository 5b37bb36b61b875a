// Turns the output of equipment into table rows. It reads a router's list of multicast routes, and lines of key=value
// fields.
import { mentionsGroup, PAIR } from '../cell.js';
import { linesOf, tooMany } from '../draft.js';
import { PLAN_LIMITS } from '../plan.js';
import { isComment, trimmed } from '../text.js';
import type { Row } from './row.js';

/**
 * Matches a line of a router's multicast routes: a (source, group) pair followed by an uptime, flags or an interface.
 * Those must not be taken for a name.
 */
const ROUTE = new RegExp(
  `^(?:\\d+\\. +)?(${PAIR.source}),? *(?:\\d+[:ywdh]\\d|(?:uptime|flags|iif|rpf|bidir)\\b)`,
  'i',
);
const FIELD = /(?<=^|[\s,;('])([a-z][\w.-]{0,63})=(?:"([^"]*)"|'([^']*)'|([^\s,;]*))/gi;

/**
 * Splits a list of routes, or lines of key=value fields, into rows. Returns undefined for any other text. The first
 * row is a made-up header, which is marked by the line number 0.
 */
export function splitDump(text: string): Row[] | undefined {
  if (!/[(=]/.test(text)) return undefined;
  const lines = [...linesOf(text)]
    .map(([line, content]) => ({ line, content: trimmed(content) }))
    .filter(({ content }) => !isComment(content));
  const data = lines.filter(({ content }) => mentionsGroup(content));
  const isMostly = (test: (content: string) => boolean): boolean =>
    data.filter(({ content }) => test(content)).length * 2 > data.length;

  if (isMostly((content) => ROUTE.test(content))) {
    const routes = lines.flatMap(({ line, content }) => {
      const pair = new RegExp(PAIR, 'i').exec(content)?.[0];
      // A route for a whole range, such as (*, 232.0.0.0/8), is no stream.
      const isStream = pair && /\d[.:]|ff/i.test(pair) && !/\/(?!32|128)\d+ ?\)/.test(pair);
      return isStream ? [{ line, cells: [pair] }] : [];
    });
    return [{ line: 0, cells: ['Group'] }, ...routes];
  }
  if (!isMostly(isFields)) return undefined;
  const columns = new Map<string, number>();
  const rows = lines.flatMap(({ line, content }) => {
    const cells: (string | undefined)[] = [];
    for (const [, key = '', double, single, bare] of content.matchAll(FIELD)) {
      const index = columns.get(key) ?? columns.size;
      if (columns.set(key, index).size > PLAN_LIMITS.columns) throw tooMany(PLAN_LIMITS.columns, 'columns');
      cells[index] ??= trimmed(double ?? single ?? bare ?? '');
    }
    return cells.some(Boolean) ? [{ line, cells: Array.from(cells, (cell) => cell ?? '') }] : [];
  });
  return [{ line: 0, cells: [...columns.keys()] }, ...rows];
}

/** Whether a line has several key=value fields, and no group outside them. */
function isFields(content: string): boolean {
  return (content.match(FIELD)?.length ?? 0) > 1 && !mentionsGroup(content.replace(FIELD, ''));
}

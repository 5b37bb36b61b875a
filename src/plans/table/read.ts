// Rows of cells to streams, whichever file they came from.
import { ParseError } from '../../address/text.js';
import { DETAIL_LIMITS, type Stream } from '../../leases/details.js';
import {
  isPlaceholder,
  looksLikeGroup,
  looksLikeHost,
  mentionsGroup,
  readGroups,
  readPorts,
  readSource,
  type Target,
  type Warn,
} from '../cell.js';
import { type Draft, shown } from '../draft.js';
import { PlanError } from '../plan.js';
import { fromCell, isComment, parseLabels } from '../text.js';
import { type Column, describe, type Layout, type Leg, layOut } from './columns.js';
import { isKnown, MORE_LABELS, readHeader } from './headers.js';
import type { Row } from './row.js';

export function hasGroup({ cells }: Row): boolean {
  return cells.some(looksLikeGroup);
}

export function readTable(rows: readonly Row[], draft: Draft): void {
  const found = findHeader(rows, draft);
  if (!found && !rows.some(hasGroup)) {
    throw new PlanError('no multicast group was found; a plan has a column of groups, such as 239.1.2.3');
  }
  let titles = found?.titles ?? [];
  let section: Row[] = [];
  const close = (): void => {
    const layout = layOut(
      titles,
      section.filter((row) => !isCommented(row)),
      draft,
    );
    for (const row of section)
      draft.take(row.line, () => readRow(row, layout, (text) => draft.warn(text, row.line)));
    section = [];
  };
  // What stands above the header is a title. One that names a group is reported.
  for (const [index, row] of rows.entries()) {
    if (found && index <= found.index) {
      if (row.cells.some(mentionsGroup)) draft.take(row.line, () => 'it stands above the header');
    } else if (!hasGroup(row) && (isHeader(row) || String(row.cells) === String(titles))) {
      if (String(row.cells) === String(titles)) continue;
      close();
      titles = row.cells;
    } else if (!isCommented(row) || row.cells.some(mentionsGroup)) section.push(row);
  }
  close();
}

/** A spreadsheet's errors, such as #REF!, are no comments. */
function isCommented({ cells: [first = ''] }: Row): boolean {
  return isComment(first) && !isError(first);
}

function isError(cell: string): boolean {
  return /^#(?:N\/A|NV|[A-Z/0]+[!?])$/.test(cell);
}

/** The cells of a row that could be a header, which has no address, number or mark of a section. */
function wordsOf({ cells }: Row): string[] {
  const filled = cells.filter((cell) => cell !== '');
  return filled.some((cell) => looksLikeHost(cell) || looksLikeGroup(cell) || /^#\w+#$|^\w+:\/\//.test(cell))
    ? []
    : filled;
}

/** Sure enough to begin another table in the middle of a file. */
function isHeader(row: Row): boolean {
  const words = wordsOf(row);
  if (words.length < 2 || words.some((word) => /^\d+$/.test(word) || (word !== '' && isPlaceholder(word))))
    return false;
  const headers = [...new Set(words)].map(readHeader);
  const isGroups = headers.some(({ group, address, name }) => (group || address) && name === 0);
  return isGroups && headers.filter(isKnown).length >= Math.max(2, headers.length / 3);
}

function findHeader(rows: readonly Row[], draft: Draft): { index: number; titles: string[] } | undefined {
  // A title may name the plan's range, so a sure header outranks a lone group above it.
  const top = rows.slice(0, 200);
  const sure = top.findIndex(isHeader);
  const isData = (row: Row, index: number): boolean =>
    hasGroup(row) &&
    !isCommented(row) &&
    !(index < sure && row.cells.some((cell) => /^[\da-f.:]+ ?[/-] ?\d/i.test(cell)));
  const start = top.findIndex(isData);
  const column = top[start]?.cells.findIndex(looksLikeGroup) ?? -1;
  const width = top[start]?.cells.filter((cell) => cell !== '').length ?? 0;
  let best: { index: number; known: number; score: number } | undefined;
  for (const [index, row] of top.slice(0, start < 0 ? undefined : start).entries()) {
    const words = [...new Set(wordsOf(row))];
    const known = words.map(readHeader).filter(isKnown).length;
    const above = row.cells[column] ?? '';
    if (words.length < Math.min(2, width) || words.length === 0) continue;
    if (known < 2 && !isKnown(readHeader(above))) {
      if (
        isPlaceholder(above) ||
        isCommented(row) ||
        words.length < 2 ||
        /^\d/.test(above) ||
        words.some((word) => /^\d+$/.test(word))
      )
        continue;
    }
    const score = (isHeader(row) ? 1e6 : 0) + known * 1000 + words.length;
    if (score >= (best?.score ?? 0)) best = { index, known, score };
  }
  if (!best) return undefined;
  const { line, cells } = rows[best.index] as Row;
  if (best.known === 0) {
    draft.warn(
      'this was read as the header, though none of its words is known; if it is not one, remove it',
      line,
    );
  }
  // In a header of two rows, the upper names the columns that the lower leaves empty.
  const upper = rows[best.index - 1];
  const isDouble = upper?.line === line - 1 && new Set(wordsOf(upper)).size > 1;
  const titles = Array.from(
    { length: Math.max(cells.length, isDouble ? upper.cells.length : 0) },
    (_, index) =>
      (cells[index] || (isDouble && upper.cells[index]) || '').replace(
        index === 0 ? /^(?:#|\/\/)\s*(?=\p{L})/u : /^$/,
        '',
      ),
  );
  return { index: best.index, titles };
}

function readRow(row: Row, { name, legs, labels }: Layout, warn: Warn): Stream[] | string {
  if (isCommented(row)) return 'it is a comment';
  const own: [string, string][] = [];
  const targets: Target[] = [];
  let unicast: string | undefined;
  for (const leg of legs) {
    const cell = sound(row, leg.group);
    if (cell === '') continue;
    const found = readGroups(cell.replace(/^'/, ''), warn);
    if (found.targets.length === 0 && looksLikeHost(cell)) unicast = cell;
    if (found.targets.length > 0) targets.push(...complete(found.targets, row, leg, warn));
    if (found.rest && !isPlaceholder(cell)) {
      own.push([leg.group.key, cell]);
      if (found.targets.length > 0)
        warn(
          `${describe(leg.group)} has words beside a group; the group was taken, and the cell kept as a label`,
        );
    }
  }
  if (targets.length === 0) return whyNone(row, name ? [name, ...labels] : labels, unicast);
  if (unicast) throw new ParseError(`${shown(unicast)} is not multicast, and stands in a column of groups`);
  for (const { index, key, title } of labels) {
    const cell = row.cells[index];
    if (!cell) continue;
    if (title === MORE_LABELS)
      own.push(...Object.entries(parseLabels(fromCell(cell))).slice(0, DETAIL_LIMITS.labels + 1));
    else own.push([key, fromCell(cell)]);
  }
  const typed = name && (row.faults?.has(name.index) ? sound(row, name) : row.cells[name.index]);
  if (!typed) warn('it has no name');
  const shared = { name: typed ? fromCell(typed) : undefined, labels: Object.fromEntries(own) };
  return targets.map(({ address, port, source }) => ({
    name: shared.name,
    address,
    port,
    source,
    labels: shared.labels,
  }));
}

/** A cell that the line cannot do without. */
function sound({ cells, faults }: Row, column: Column): string {
  const cell = cells[column.index] ?? '';
  const fault = faults?.get(column.index) ?? (isError(cell) ? `the error ${cell}` : undefined);
  if (fault) throw new ParseError(`${describe(column)} has ${fault}`);
  return cell;
}

/** Adds the ports and sources of their own columns. As many as there are groups go one to one. */
function complete(groups: Target[], row: Row, leg: Leg, warn: Warn): Target[] {
  let targets = groups;
  const add = <Key extends 'port' | 'source'>(key: Key, read: (cell: string) => Target[Key][]): void => {
    const cell = leg[key] ? sound(row, leg[key]) : '';
    if (isPlaceholder(cell)) return;
    const values = read(cell);
    if (targets.length * values.length > DETAIL_LIMITS.streams && values.length !== targets.length) {
      throw new ParseError(`it has more than ${DETAIL_LIMITS.streams} streams, the limit of one lease`);
    }
    const isPaired = groups.length > 1 && values.length === targets.length;
    targets = targets.flatMap((target, index) => {
      if (target[key] === undefined)
        return (isPaired ? [values[index]] : values).map((value) => ({ ...target, [key]: value }));
      if (values.includes(target[key])) return [target];
      throw new ParseError(
        `the group has the ${key} ${target[key]}, but ${describe(leg[key] as Column)} says ${shown(cell)}`,
      );
    });
  };
  add('port', readPorts);
  add('source', (cell) =>
    cell
      .split(/[\s,;]+(?:\/\s*)?/)
      .filter(Boolean)
      .map((host) => readSource(host, warn)),
  );
  return targets;
}

function whyNone({ cells }: Row, others: readonly Column[], unicast: string | undefined): string {
  const isAside = ({ header, title }: Column): boolean => header.note || title.startsWith('label:');
  const isHeading = new Set(cells.filter(Boolean)).size === 1;
  const astray = others.find((column) => !isAside(column) && looksLikeGroup(cells[column.index] ?? ''));
  if (astray && !(isHeading && cells.join().includes('/'))) {
    throw new ParseError(
      `its group is in ${describe(astray)}, unlike the others; look for a missing or extra separator`,
    );
  }
  if (unicast) return `it has no group: ${shown(unicast)} is not multicast`;
  const mention = others.find(({ index }) => mentionsGroup(cells[index] ?? ''));
  const text = shown(cells.find(Boolean) ?? '');
  return mention ? `${text} has no group, but for a mention in ${describe(mention)}` : `${text} has no group`;
}

// Turns the rows of a table into streams, whichever kind of file the rows came from.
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
import { fromCell, parseLabels } from '../text.js';
import { refuseTypo } from '../typo.js';
import { type Column, describe, type Layout, type Leg, layOut } from './columns.js';
import { LABEL_PREFIX, MORE_LABELS } from './headers.js';
import { isCommented, isError, type Row } from './row.js';
import { sectionsOf } from './sections.js';

export function readTable(all: readonly Row[], draft: Draft): void {
  for (const { titles, rows } of sectionsOf(all, draft)) {
    const layout = layOut(
      titles,
      rows.filter((row) => !isCommented(row)),
      draft,
    );
    for (const row of rows)
      draft.take(row.line, () => readRow(row, layout, (text) => draft.warn(text, row.line)));
  }
}

function readRow(row: Row, layout: Layout, warn: Warn): Stream[] | string {
  const { name, legs, labels } = layout;
  if (isCommented(row)) return 'it is a comment';
  const own: [string, string][] = [];
  const targets: Target[] = [];
  let unicast: string | undefined;
  for (const leg of legs) {
    const cell = sound(row, leg.group);
    if (cell === '') continue;
    const found = readGroups(cell.replace(/^'/, ''), warn);
    const { header, cells, middles } = leg.group;
    // In a column that is mostly unicast addresses, as in an IPAM's export, a unicast address is not taken for a
    // mistyped group.
    if (found.targets.length === 0 && (header.group || cells.groups >= cells.hosts))
      refuseTypo(cell, middles);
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
  if (targets.length === 0) return whyNone(row, layout, unicast);
  if (unicast) throw new ParseError(`${shown(unicast)} is not multicast, but is in a column of groups`);
  for (const { index, key, title } of labels) {
    const cell = row.cells[index];
    if (!cell) continue;
    if (title === MORE_LABELS)
      own.push(...Object.entries(parseLabels(fromCell(cell))).slice(0, DETAIL_LIMITS.labels + 1));
    else own.push([key, fromCell(cell)]);
  }
  const typed = name && (row.faults?.has(name.index) ? sound(row, name) : row.cells[name.index]);
  if (!typed)
    warn(
      `it has no name; ${name?.cells.any ? 'if it belongs to the line above, repeat that name' : 'to give names, fill a column "Name"'}`,
    );
  const shared = { name: typed ? fromCell(typed) : undefined, labels: Object.fromEntries(own) };
  return targets.map(({ address, port, source }) => ({
    name: shared.name,
    address,
    port,
    source,
    labels: shared.labels,
  }));
}

/**
 * Returns the text of a row's cell in `column`. Throws a ParseError, which refuses the row, if the cell holds a
 * spreadsheet error or a formula without a result.
 */
function sound({ cells, faults }: Row, column: Column): string {
  const cell = cells[column.index] ?? '';
  const fault = faults?.get(column.index) ?? (isError(cell) ? `the error ${cell}` : undefined);
  if (fault) throw new ParseError(`${describe(column)} has ${fault}`);
  return cell;
}

/**
 * Adds to a cell's groups the ports and sources from their own columns. If there are as many values as groups, they
 * are paired in order; otherwise each group gets every value.
 */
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

function whyNone({ cells }: Row, { name, legs, labels }: Layout, unicast: string | undefined): string {
  const others = [name, ...legs.flatMap(({ port, source }) => [port, source]), ...labels].filter(
    (column) => column !== undefined,
  );
  const isAside = ({ header, title }: Column): boolean => header.note || title.startsWith(LABEL_PREFIX);
  const isHeading = new Set(cells.filter(Boolean)).size === 1;
  const astray = others.find((column) => !isAside(column) && looksLikeGroup(cells[column.index] ?? ''));
  if (astray && !(isHeading && cells.join().includes('/'))) {
    throw new ParseError(
      `its group is in ${describe(astray)}, unlike the others; look for a missing or extra separator`,
    );
  }
  if (unicast) return `it has no group: ${shown(unicast)} is not multicast`;
  const mention = others.find(({ index }) => mentionsGroup(cells[index] ?? ''));
  const text = shown((name && cells[name.index]) || (cells.find(Boolean) ?? ''));
  return mention ? `${text} has no group, but for a mention in ${describe(mention)}` : `${text} has no group`;
}

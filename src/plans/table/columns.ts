// Decides what each column of a table holds, from its header and its cells.
import { isPlaceholder, looksLikeGroup, looksLikeHost, mentionsGroup } from '../cell.js';
import { type Draft, shown } from '../draft.js';
import { fromCell } from '../text.js';
import { middleOf } from '../typo.js';
import { type Header, isKnown, isOwnHeader, LABEL_PREFIX, MORE_LABELS, readHeader } from './headers.js';
import { columnLetters, type Row, UNSAVED } from './row.js';

export interface Column {
  readonly index: number;
  /** The label key under which the column's cells are stored, if the column is kept as a label. */
  key: string;
  /** The column's header as the user typed it, or an empty string if it has none. */
  readonly title: string;
  readonly header: Header;
  /**
   * Counts of the column's cells. `any` counts those with any text, `filled` those with more than a placeholder such as
   * "n/a", `mentions` those with a group anywhere in them, and `unsaved` formulas without a saved result. Each other
   * field counts the cells that look like that kind of value.
   */
  readonly cells: Record<
    'any' | 'filled' | 'groups' | 'mentions' | 'hosts' | 'urls' | 'numbers' | 'ports' | 'unsaved',
    number
  >;
  /**
   * The second and third numbers of the column's IPv4 groups. A unicast address that shares them is probably a
   * mistyped group.
   */
  readonly middles: Set<string | undefined>;
}

/** A column of groups, with the columns of their ports and sources. */
export interface Leg {
  readonly group: Column;
  readonly port?: Column;
  readonly source?: Column;
}

export interface Layout {
  readonly name?: Column;
  readonly legs: readonly Leg[];
  readonly labels: readonly Column[];
}

export function layOut(titles: readonly string[], rows: readonly Row[], draft: Draft): Layout {
  const columns = survey(titles, rows);
  const free = new Set(
    columns.filter(({ title }) => !title.startsWith(LABEL_PREFIX) && title !== MORE_LABELS),
  );
  const take = (test: (column: Column) => boolean): Column[] =>
    [...free].filter((it) => test(it) && free.delete(it));
  const mostly = ({ cells }: Column, kind: keyof Column['cells']): boolean =>
    cells[kind] > 0 && cells[kind] * 2 >= cells.filled;

  const groups = take((column) => {
    const { header, cells } = column;
    if (header.note || header.name === 4 || (header.source && !header.group && cells.groups < cells.filled))
      return false;
    if (header.group && !header.source && !header.port && cells.mentions + cells.unsaved > 0) return true;
    // Groups in a column of ports, or beyond the last header, come from rows whose cells are shifted. They do not
    // make it a column of groups.
    if (
      header.port
        ? cells.numbers >= cells.groups
        : titles.length > 0 && column.index >= titles.length && cells.any < rows.length
    )
      return false;
    return (
      cells.groups * 2 > cells.filled ||
      (cells.groups > 0 && (header.address || cells.groups + cells.hosts >= cells.filled))
    );
  });
  if (groups.length === 0) groups.push(...take(({ cells, header }) => cells.groups > 0 && !header.note));
  if (groups.length === 0) groups.push(...take((column) => mostly(column, 'groups')));
  if (groups.length === 0) groups.push(...take(({ header, cells }) => header.group && cells.filled > 0));
  if (groups.length === 0) groups.push(...take(({ header, cells }) => header.address && cells.unsaved > 0));
  // If another column has a header such as "Group", a column of groups headed "Name" or "Source" holds names or
  // mistakes, and its groups are not leased.
  for (const column of groups.filter(({ header }) => !header.group && (header.name > 2 || header.source))) {
    if (groups.some(({ header }) => header.group))
      free.add(groups.splice(groups.indexOf(column), 1)[0] as Column);
  }

  const ports = take((column) => {
    const { header, cells, title, index } = column;
    if (header.port && header.leg !== '' && isOtherPort(column, groups, rows)) return false;
    if (header.port) return cells.numbers > 0 || (cells.filled === 0 && header.name === 0);
    if (/^(?:udp|rtp)$/i.test(title)) return mostly(column, 'numbers');
    if (title !== '' || !mostly(column, 'ports') || !groups.some((group) => group.index === index - 1))
      return false;
    draft.warn(`${describe(column)} has no header, and was read as ports; add a header row to say otherwise`);
    return true;
  });
  const sources = take(
    (column) =>
      column.header.source &&
      !mostly(column, 'urls') &&
      (mostly(column, 'hosts') ||
        column.cells.unsaved > 0 ||
        (column.header.address && column.cells.filled === 0)),
  );
  const [portOf, sourceOf] = [pair(groups, ports, 'Port', draft), pair(groups, sources, 'Source', draft)];
  const legs = groups.map((group) => ({ group, port: portOf.get(group), source: sourceOf.get(group) }));

  const name = chooseName(
    [...free].sort((a, b) => a.index - b.index),
    isOwnHeader(titles),
    draft,
  );
  const used = new Set([name, ...legs.flatMap(({ group, port, source }) => [group, port, source])]);
  const labels = columns.filter((column) => !used.has(column) && column.cells.any);
  const keys = new Set<string>();
  for (const column of [...labels.filter(({ title }) => title !== MORE_LABELS), ...groups]) {
    const base = column.key;
    for (let count = 2; keys.has(column.key); count++) column.key = `${base} (${count})`;
    keys.add(column.key);
  }
  for (const column of labels.filter((it) => free.has(it))) {
    if (column.cells.groups > 0) {
      draft.warn(
        `${describe(column)} mentions groups, and was kept as a label; to lease them, head it "Group"`,
      );
    } else if (column.cells.unsaved > 0) {
      draft.warn(`${describe(column)} has ${UNSAVED}`);
    } else if (column.header.port && column.cells.numbers > 0) {
      draft.warn(`${describe(column)} differs from the ports beside the groups, and was kept as a label`);
    } else if (column.header.port && column.cells.filled > 0) {
      draft.warn(`${describe(column)} holds no port numbers, and was kept as a label`);
    } else if (column.header.source && (column.header.address || column.cells.hosts > column.cells.urls)) {
      draft.warn(`${describe(column)} is mostly not single addresses, and was kept as a label`);
    } else if (
      ports.length === 0 &&
      !isKnown(column.header) &&
      mostly(column, 'ports') &&
      groups.some(({ index }) => index === column.index - 1)
    ) {
      draft.warn(`${describe(column)} was kept as a label; if it holds ports, head it "Port"`);
    } else if (column.title === '' && mostly(column, 'hosts')) {
      draft.warn(
        `${describe(column)} has no header, and was kept as a label; if it holds sources, head it "Source"`,
      );
    }
  }
  return { name, legs, labels };
}

/**
 * Whether a column such as "Helper port" holds the ports of something other than the streams. That is so if, in every
 * row that fills it, the groups are written with a different port.
 */
function isOtherPort({ index, header }: Column, groups: readonly Column[], rows: readonly Row[]): boolean {
  if (groups.some((group) => group.header.leg === header.leg)) return false;
  const filled = rows.filter(({ cells }) => /^\d+$/.test(cells[index] ?? ''));
  const differs = ({ cells }: Row): boolean =>
    groups.every((group) => {
      const cell = cells[group.index] ?? '';
      return !mentionsGroup(cell) || (/(?:\.\d+|\]):\d/.test(cell) && !cell.includes(`:${cells[index]}`));
    });
  return filled.length > 0 && filled.every(differs);
}

export function describe({ title, index }: Column): string {
  return `column ${title === '' ? columnLetters(index) : shown(title)}`;
}

function survey(titles: readonly string[], rows: readonly Row[]): Column[] {
  const width = rows.reduce((most, { cells }) => Math.max(most, cells.length), titles.length);
  const columns = Array.from({ length: width }, (_, index): Column => {
    const typed = fromCell(titles[index] ?? '');
    const isLabel = typed.startsWith(LABEL_PREFIX);
    const title = isLabel ? typed : typed.replace(/\s+/g, ' ');
    const key = isLabel ? title.slice(LABEL_PREFIX.length) : title || `Column ${columnLetters(index)}`;

    const cells = {
      any: 0,
      filled: 0,
      groups: 0,
      mentions: 0,
      hosts: 0,
      urls: 0,
      numbers: 0,
      ports: 0,
      unsaved: 0,
    };
    return { index, key, title, header: readHeader(title), cells, middles: new Set() };
  });
  for (const row of rows) {
    row.cells.forEach((cell, index) => {
      const { cells, middles } = columns[index] as Column;
      if (row.faults?.get(index) === UNSAVED) cells.unsaved++;
      if (cell === '') return;
      cells.any++;
      if (isPlaceholder(cell)) return;
      cells.filled++;
      if (looksLikeGroup(cell)) {
        cells.groups++;
        middles.add(middleOf(cell));
        cells.mentions++;
      } else if (looksLikeHost(cell.replace(/^\w+:\/\/@?/, '')) && !/^[\d.]+\/[12]\d$/.test(cell)) {
        cells.hosts++;
        if (cell.includes('://')) cells.urls++;
      } else if (mentionsGroup(cell)) cells.mentions++;
      else if (/^(?:(?:udp|rtp)[ :/]*|:)?-?\d[\d\s.,;'’/&+-]*(?:\(?udp\)?)?$/i.test(cell.normalize('NFKC'))) {
        cells.numbers++;
        if (/^\d{4,5}(?:\.0+)?$/.test(cell)) cells.ports++;
      }
    });
  }
  return columns;
}

/**
 * Pairs each column of groups with one of `partners`, which are columns of ports or of sources. It goes first by a
 * word that the two headers share, then by there being only one partner, then by position.
 */
function pair(groups: Column[], partners: Column[], kind: string, draft: Draft): Map<Column, Column> {
  const pairs = new Map<Column, Column>();
  const alike = (columns: Column[], { header }: Column): Column[] =>
    columns.filter((it) => it.header.leg === header.leg);
  for (const group of groups) {
    const [partner, other] = alike(partners, group);
    if (partner && !other && group.header.leg !== '') pairs.set(group, partner);
  }
  const open = groups.filter((group) => !pairs.has(group));
  const spare = partners.filter((partner) => ![...pairs.values()].includes(partner));
  const plain = partners.filter(({ header }) => header.leg === '');
  for (const [position, group] of open.entries()) {
    const next = groups[groups.indexOf(group) + 1]?.index ?? Number.POSITIVE_INFINITY;
    const beside = spare.filter(({ index }) => index > group.index && index < next);
    let partner = spare.length === open.length ? spare[position] : undefined;
    if (spare.length === 1) partner = spare[0];
    else if (plain.length === 1) partner ??= plain[0];
    else if (beside.length === 1) partner ??= beside[0];
    if (partner) pairs.set(group, partner);
  }
  for (const partner of spare) {
    if (partner.cells.filled === 0 || groups.length === 0 || [...pairs.values()].includes(partner)) continue;
    draft.warn(
      `it is unclear which groups ${describe(partner)} belongs to, so it was kept as a label; ` +
        `give each its own pair of headers, such as "Red group" and "Red ${kind.toLowerCase()}"`,
    );
  }
  return pairs;
}

function chooseName(columns: Column[], isExport: boolean, draft: Draft): Column | undefined {
  const isText = ({ cells }: Column): boolean =>
    (cells.numbers + cells.hosts + cells.groups) * 2 < cells.filled;
  // In a file that mascd exported, the Name column always gives the names, even if it is empty.
  const isEmpty = ({ cells }: Column): boolean =>
    !isExport && cells.filled + cells.unsaved === 0 && cells.any !== 1;
  const rank = (column: Column): number => {
    const { name, note } = column.header;
    // An empty column of names gives way to a filled one whose header also suggests names.
    if (name === 4) return isEmpty(column) ? 1.5 : 9;
    if (isText(column)) return name > 0 ? name + 2 : note ? 0.5 : 1;
    if (name > 1 && column.cells.filled > 0) return name - 1.25;
    // A first column of numbers, such as channel numbers, is used for the streams' names if no other column suits.
    return column.index === 0 && column.cells.numbers > 0 ? 0.25 : 0;
  };
  const [best, second] = columns.filter((column) => rank(column) > 0).sort((a, b) => rank(b) - rank(a));
  const empty = columns.find((column) => column.header.name === 4 && isEmpty(column));
  if (best && best === empty) return best;
  if (best && empty && best.header.name < 4) {
    draft.warn(`names were taken from ${describe(best)}, as ${describe(empty)} is empty`);
  } else if (best && second && rank(second) > 0.25 && (rank(best) === rank(second) || best.header.name < 2)) {
    draft.warn(
      `names were taken from ${describe(best)}, not ${describe(second)}; to choose, head one column "Name"`,
    );
  } else if (best && best.header.name === 0 && (best.title !== '' || !isText(best))) {
    draft.warn(`names were taken from ${describe(best)}; to choose, head one column "Name"`);
  }
  return best;
}

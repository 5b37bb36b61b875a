// Finds the sheet of a workbook that holds the plan.
import { posix } from 'node:path';
import { type Draft, shown } from '../draft.js';
import { PlanError } from '../plan.js';
import { hasGroup, type Row } from '../table/row.js';
import { readSheet, type Shared, stringReader } from './sheet.js';
import { damaged, unpack } from './unpack.js';
import { walk } from './xml.js';

type Part = (path: string | undefined) => Buffer | undefined;

export function readWorkbook(bytes: Buffer, asked: string | undefined, draft: Draft): Row[] {
  const parts = unpack(bytes);
  const part: Part = (path) => parts.get(path?.toLowerCase() ?? '')?.();
  const main = relationsOf('', part).find(({ type }) => type === 'officeDocument')?.path ?? 'xl/workbook.xml';
  if (!/workbook[^/]*\.xml$/i.test(main) || !parts.has(main.toLowerCase())) {
    const kind = parts.has('content.xml')
      ? 'an OpenDocument file (.ods)'
      : parts.has('xl/workbook.bin')
        ? 'a binary workbook (.xlsb)'
        : 'a zip file, but no xlsx workbook';
    throw new PlanError(`this is ${kind}; save the plan as xlsx or CSV, and import that`);
  }
  const relations = relationsOf(main, part);
  const sheets: { name: string; path?: string; isHidden: boolean }[] = [];
  let epoch = Date.UTC(1899, 11, 30);
  let isCalculated = false;
  walk(part(main), {
    open(name, attribute) {
      if (name === 'calcPr') isCalculated = !/1|true/.test(attribute('fullCalcOnLoad') ?? '');
      if (name === 'workbookPr' && /1|true/.test(attribute('date1904') ?? '')) epoch = Date.UTC(1904, 0, 1);
      if (name !== 'sheet') return;
      const { path } = relations.find(({ id }) => id === attribute('id')) ?? {};
      sheets.push({
        name: attribute('name') ?? '',
        path,
        isHidden: /hidden/i.test(attribute('state') ?? ''),
      });
    },
  });
  const related = (type: string): Buffer | undefined => part(relations.find((it) => it.type === type)?.path);
  const shared: Shared = {
    strings: stringsOf(related('sharedStrings')),
    formats: formatsOf(related('styles')),
    epoch,
    isCalculated,
  };
  const rowsOf = ({ path }: { path?: string }): Row[] => {
    const xml = part(path);
    if (!xml) throw damaged();
    return readSheet(xml, shared);
  };
  const list = (some: { name: string }[]): string => some.map(({ name }) => shown(name)).join(', ');

  if (asked !== undefined) {
    const loose = (name: string): string => name.trim().normalize().toLowerCase();
    const sheet =
      sheets.find(({ name }) => name === asked) ?? sheets.find(({ name }) => loose(name) === loose(asked));
    if (!sheet)
      throw new PlanError(`there is no sheet ${shown(asked)}; --sheet takes one of ${list(sheets)}`);
    return rowsOf(sheet);
  }
  const read = sheets.map((sheet) => ({ ...sheet, rows: rowsOf(sheet) }));
  const plans = read.filter(({ rows }) => rows.some(hasGroup));
  const visible = plans.filter(({ isHidden }) => !isHidden);
  if ((visible.length || plans.length) > 1) {
    throw new PlanError(
      `several sheets have groups: ${list(plans)}. Import each by itself, with --sheet NAME`,
    );
  }
  const chosen = visible[0] ?? plans[0] ?? read[0];
  const others = read.filter((sheet) => sheet !== chosen && sheet.rows.length > 0);
  if (chosen && others.length > 0) {
    draft.warn(`only the sheet ${shown(chosen.name)} was read, not ${list(others)}; --sheet chooses another`);
  }
  return chosen?.rows ?? [];
}

function relationsOf(owner: string, part: Part): { id?: string; type: string; path: string }[] {
  const { dir, base } = posix.parse(owner);
  const relations: ReturnType<typeof relationsOf> = [];
  walk(part(posix.join(dir, '_rels', `${base}.rels`)), {
    open(name, attribute) {
      if (name !== 'Relationship') return;
      const path = posix.resolve('/', dir, attribute('Target') ?? '').slice(1);
      relations.push({ id: attribute('Id'), type: posix.basename(attribute('Type') ?? ''), path });
    },
  });
  return relations;
}

function stringsOf(xml: Buffer | undefined): string[] {
  const strings: string[] = [];
  const reader = stringReader();
  walk(xml, {
    open: reader.open,
    close: (name, text) => (name === 'si' ? strings.push(reader.take()) : reader.close(name, text)),
  });
  return strings;
}

/**
 * Returns the number format of each cell style, without any literal text. Of the built-in formats (ECMA-376 §18.8.30),
 * only dates and percentages change how a value is read, and they are returned as "d" and "%".
 */
function formatsOf(xml: Buffer | undefined): string[] {
  const custom = new Map<number, string>();
  const formats: string[] = [];
  let isCells = false;
  walk(xml, {
    open(name, attribute) {
      const id = Number(attribute('numFmtId'));
      if (name === 'cellXfs') isCells = true;
      else if (name === 'numFmt')
        custom.set(id, (attribute('formatCode') ?? '').replace(/"[^"]*"|\[[^\]]*\]|[\\_*].|general/gi, ''));
      else if (name === 'xf' && isCells) {
        const isDate =
          (id >= 14 && id <= 22) ||
          (id >= 27 && id <= 36) ||
          (id >= 45 && id <= 47) ||
          (id >= 50 && id <= 58);
        formats.push(custom.get(id) ?? (isDate ? 'd' : id === 9 || id === 10 ? '%' : ''));
      }
    },
    close(name) {
      if (name === 'cellXfs') isCells = false;
    },
  });
  return formats;
}

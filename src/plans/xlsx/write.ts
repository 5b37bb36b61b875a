// Writes a minimal xlsx workbook (ECMA-376), and zips it while it is written.
import { strToU8, Zip, ZipDeflate } from 'fflate';
import { columnLetters } from '../table/row.js';
import type { Cell } from '../table/write.js';

const SHEET_ROWS = 2 ** 20;
const XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const SCHEMAS = 'http://schemas.openxmlformats.org';
const MAIN = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const END = '</sheetData></worksheet>';

/**
 * In the workbook's style sheet, style 1 has the format "text", so a cell stays text when it is edited. Style 2 is the
 * same in bold, for the header row.
 */
const STYLES =
  `<styleSheet ${MAIN}><fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>` +
  '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts><fills count="2"><fill><patternFill patternType="none"/></fill>' +
  '<fill><patternFill patternType="gray125"/></fill></fills><borders count="1"><border/></borders>' +
  '<cellStyleXfs count="1"><xf/></cellStyleXfs><cellXfs count="3"><xf xfId="0"/><xf numFmtId="49" xfId="0" applyNumberFormat="1"/>' +
  '<xf numFmtId="49" fontId="1" xfId="0" applyNumberFormat="1" applyFont="1"/></cellXfs>' +
  '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>';

/** Yields the bytes of a workbook. Rows that do not fit in one sheet continue on another. */
export function* writeWorkbook(header: string[], pieces: Iterable<Cell[][]>): Generator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, bytes) => {
    if (error) throw error;
    ready.push(bytes);
  });
  const open = (path: string, text: string, isWhole: boolean): ZipDeflate => {
    const part = new ZipDeflate(path, { level: 1 });
    zip.add(part);
    part.push(strToU8(XML + text), isWhole);
    return part;
  };
  const sheets: number[] = [];
  const begin = (): ZipDeflate =>
    open(
      `xl/worksheets/sheet${sheets.push(sheets.length + 1)}.xml`,
      `<worksheet ${MAIN}><sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" state="frozen"/>` +
        '</sheetView></sheetViews><cols><col min="1" max="1" width="32" style="1" customWidth="1"/>' +
        `<col min="2" max="${header.length}" width="18" style="1" customWidth="1"/></cols><sheetData>${rowXml(header, 1)}`,
      false,
    );
  let sheet = begin();
  let line = 1;
  for (const rows of pieces) {
    if (line + rows.length > SHEET_ROWS) {
      sheet.push(strToU8(END), true);
      sheet = begin();
      line = 1;
    }
    sheet.push(strToU8(rows.map((cells) => rowXml(cells, ++line)).join('')));
    yield Buffer.concat(ready.splice(0));
  }
  sheet.push(strToU8(END), true);
  for (const [path, text] of Object.entries(frame(sheets))) open(path, text, true);
  zip.end();
  yield Buffer.concat(ready);
}

function rowXml(cells: Cell[], line: number): string {
  const xml = cells.map((cell, index) => {
    if (cell === '') return '';
    const place = `r="${columnLetters(index)}${line}"`;
    if (typeof cell === 'number') return `<c ${place}><v>${cell}</v></c>`;
    const text = cell
      .replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`)
      .replace(/_(?=x[\da-f]{4}_)/gi, '_x005F_');
    return `<c ${place} s="${line === 1 ? 2 : 1}" t="inlineStr"><is><t${/\n| {2}/.test(text) ? ' xml:space="preserve"' : ''}>${text}</t></is></c>`;
  });
  return `<row r="${line}">${xml.join('')}</row>`;
}

function frame(sheets: number[]): Record<string, string> {
  const each = (write: (sheet: number) => string): string => sheets.map(write).join('');
  const relations = (xml: string): string =>
    `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${xml}</Relationships>`;
  const relation = (id: string, type: string, target: string): string =>
    `<Relationship Id="${id}" Type="${RELATIONS}/${type}" Target="${target}"/>`;
  const part = (path: string, type: string): string =>
    `<Override PartName="/xl/${path}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`;
  return {
    '[Content_Types].xml':
      `<Types xmlns="${SCHEMAS}/package/2006/content-types"><Default Extension="xml" ContentType="application/xml"/>` +
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
      `${part('workbook', 'sheet.main')}${part('styles', 'styles')}${each((n) => part(`worksheets/sheet${n}`, 'worksheet'))}</Types>`,
    '_rels/.rels': relations(relation('rId1', 'officeDocument', 'xl/workbook.xml')),
    'xl/workbook.xml':
      `<workbook ${MAIN} xmlns:r="${RELATIONS}"><bookViews><workbookView/></bookViews><sheets>` +
      `${each((n) => `<sheet name="Streams${n > 1 ? ` ${n}` : ''}" sheetId="${n}" r:id="rId${n}"/>`)}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relations(
      each((n) => relation(`rId${n}`, 'worksheet', `worksheets/sheet${n}.xml`)) +
        relation('rId0', 'styles', 'styles.xml'),
    ),
    'xl/styles.xml': STYLES,
  };
}

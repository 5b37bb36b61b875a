import { strToU8, zipSync } from 'fflate';
import { formatAddress } from '../../src/address/text.js';
import { readPlan } from '../../src/plans/read.js';
import { writePlan } from '../../src/plans/write.js';

/** The plan, with each stream also in `brief` as "name source@group:port". */
export async function read(content, options = {}) {
  const plan = await readPlan(Buffer.from(content), options);
  const brief = plan.streams.map(
    ({ name, address, port, source }) =>
      `${name} ${source ? `${source}@` : ''}${formatAddress(address)}${port ? `:${port}` : ''}`,
  );
  return { ...plan, brief };
}

export async function written(format, streams) {
  const pieces = [];
  for await (const piece of writePlan(format, streams)) pieces.push(Buffer.from(piece));
  return Buffer.concat(pieces);
}

/** A cell is text, a number, or its own XML. */
export function rowsXml(rows) {
  const cell = (value) =>
    typeof value === 'number'
      ? `<c><v>${value}</v></c>`
      : value.startsWith('<')
        ? value
        : `<c t="inlineStr"><is><t>${value}</t></is></c>`;
  return `<sheetData>${rows.map((row) => `<row>${row.map(cell).join('')}</row>`).join('')}</sheetData>`;
}

/** A sheet whose name begins with a dot is hidden. */
export function workbook(sheets, parts = {}) {
  const names = Object.keys(sheets);
  const relation = (id, type, path) => `<Relationship Id="${id}" Type="x/${type}" Target="${path}"/>`;
  const files = {
    'xl/workbook.xml': `<workbook><sheets>${names.map((name, n) => `<sheet name="${name}" r:id="s${n}"${name[0] === '.' ? ' state="hidden"' : ''}/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${names.map((_, n) => relation(`s${n}`, 'worksheet', `/xl/${n}.xml`)).join('')}${['styles', 'sharedStrings'].map((type) => relation(type, type, `${type}.xml`)).join('')}</Relationships>`,
    ...Object.fromEntries(names.map((name, n) => [`xl/${n}.xml`, `<worksheet>${sheets[name]}</worksheet>`])),
    ...parts,
  };
  return Buffer.from(
    zipSync(Object.fromEntries(Object.entries(files).map(([path, xml]) => [path, strToU8(xml)]))),
  );
}

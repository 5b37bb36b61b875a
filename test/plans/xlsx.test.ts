import { strToU8, zipSync } from 'fflate';
import { expect, onTestFinished, test } from 'vitest';
import { PLAN_LIMITS } from '../../src/plans/plan.js';
import { read, rowsXml, workbook } from './plans.js';

const plan = (name) =>
  rowsXml([
    ['Name', 'Group'],
    [name, '239.1.1.1'],
  ]);

test('cells read as the spreadsheet shows them', async () => {
  const rows = rowsXml([
    ['Name', 'Group', 'Port', 'Since', 'Rate', 'Live', 'Number'],
    [
      '<c t="s"><v>0</v></c>',
      '<c t="str"><f>X1</f><v>239.1.1.1</v></c>',
      5004,
      '<c s="1"><v>45352</v></c>',
      0.1 + 0.2,
      '<c t="b"><v>1</v></c>',
      '<c s="2"><v>7</v></c>',
    ],
    ['', '239.1.1.2', ''],
    [],
    ['b', '<c t="e"><f>X1</f><v>#REF!</v></c>'],
    ['c', '<c><f>X1</f><v/></c>'],
  ]);
  const result = await read(
    workbook(
      { Plan: `${rows}<mergeCells><mergeCell ref="A2:A3"/><mergeCell ref="C2:C3"/></mergeCells>` },
      {
        'xl/sharedStrings.xml':
          '<x:sst><x:si><x:r><x:t>A &amp; </x:t></x:r><x:r><x:t>&#x1F600;</x:t></x:r><x:rPh><x:t>aid</x:t></x:rPh></x:si></x:sst>',
        'xl/styles.xml':
          '<styleSheet><numFmt numFmtId="164" formatCode="000"/><cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>',
      },
    ),
  );
  expect(result.brief).toEqual(['A & 😀 239.1.1.1:5004', 'A & 😀 239.1.1.2:5004']);
  expect(result.streams[0].labels).toEqual({ Since: '2024-03-01', Rate: '0.3', Live: 'TRUE', Number: '007' });
  expect(result.refused).toEqual([
    { line: 5, reason: 'column "Group" has the error #REF!' },
    { line: 6, reason: expect.stringContaining('a formula without its result') },
  ]);
});

test('a header merged over several columns names each', async () => {
  const rows = rowsXml([
    ['Name', 'Multicast', '', 'Port', ''],
    ['', 'Red', 'Blue', 'Red', 'Blue'],
    ['a', '239.1.1.1', '239.2.1.1', 1, 2],
  ]);
  const merges = ['A1:A2', 'B1:C1', 'D1:E1'].map((ref) => `<mergeCell ref="${ref}"/>`).join('');
  expect(await read(workbook({ Plan: rows + merges }))).toMatchObject({
    brief: ['a 239.1.1.1:1', 'a 239.2.1.1:2'],
    skipped: [],
    warnings: [],
  });
});

test('the one sheet with groups is read, and of several one must be chosen', async () => {
  expect(
    await read(workbook({ Cover: rowsXml([['Hello']]), '.Old': plan('old'), Plan: plan('a') })),
  ).toMatchObject({
    brief: ['a 239.1.1.1'],
    warnings: ['only the sheet "Plan" was read, not "Cover", ".Old"; --sheet chooses another'],
  });
  const two = workbook({ Video: plan('v'), Audio: plan('a') });
  await expect(read(two)).rejects.toThrow(/"Video", "Audio".*--sheet/);
  await expect(read(two, { sheet: 'Data' })).rejects.toThrow(/no sheet "Data".*"Video", "Audio"/);
  expect((await read(two, { sheet: 'audio' })).brief).toEqual(['a 239.1.1.1']);
});

test('other zips and damaged ones are refused', async () => {
  await expect(read(zipSync({ 'content.xml': strToU8('<a/>') }))).rejects.toThrow(/\.ods.*xlsx or CSV/);
  await expect(read(zipSync({ 'a.sdp': strToU8('v=0') }))).rejects.toThrow('no xlsx workbook');
  await expect(read(workbook({ Plan: plan('a') }).subarray(0, 300))).rejects.toThrow('damaged');
  await expect(read(workbook({ Plan: `${plan('a')}<row` }))).rejects.toThrow('damaged');
});

test('the limit is on what a workbook unpacks to, whatever it declares', async () => {
  const { unpackedBytes } = PLAN_LIMITS;
  onTestFinished(() => {
    PLAN_LIMITS.unpackedBytes = unpackedBytes;
  });
  const bytes = workbook({ Plan: plan('a') + ' '.repeat(2 ** 21) });
  bytes.writeUInt32LE(100, bytes.lastIndexOf('PK\x01\x02') + 24);
  expect((await read(bytes)).brief).toHaveLength(1);
  PLAN_LIMITS.unpackedBytes = 2 ** 20;
  await expect(read(bytes)).rejects.toThrow('unpacks to more than 1 MiB');
});

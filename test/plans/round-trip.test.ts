import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { strFromU8, unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { EXPORT_FORMATS } from '../../src/plans/plan.js';
import { writePlan } from '../../src/plans/write.js';
import { read, written } from './plans.js';

const words = [
  ...'"\',;|\t\n\r\0 =+-@#\\<>&$\u00a0\ufeff\u200b\u2028\x1a\x85\uffff\ufffd😀é名',
  ...'Name name port Port Source Group udp __proto__ constructor label: labels:json tvg-name group-title Notes'.split(
    ' ',
  ),
  ...'239.1.1.1 239.1.1.1:5004 udp://@239.9.9.9:1 ff15::1 192.0.2.1 5004 007 1e5 tbd // #REF! _x0041_ &amp;'.split(
    ' ',
  ),
  ...[
    'Red group',
    'Channel name',
    'Column E',
    'sep=;',
    '\nv=0\n',
    '\n#EXTM3U\n',
    'a="b",',
    "'=",
    '\'"a"',
    '２３９.1.1.1',
  ],
];
const text = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.array(fc.constantFrom(...words), { maxLength: 4 }).map((parts) => parts.join('')),
  },
  fc.string({ unit: 'binary', maxLength: 8 }),
);
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const stream = fc.record(
  {
    name: maybe(text.filter((name) => name !== '')),
    address: fc.oneof(
      fc.integer({ min: 0, max: 2 ** 28 - 1 }).map((low) => 0xe0000000 + low),
      fc.bigInt(0xffn << 120n, (1n << 128n) - 1n),
    ),
    port: maybe(fc.integer({ min: 1, max: 65535 })),
    source: maybe(fc.constantFrom('192.0.2.7', '2001:db8::7', 'fe80::1%eth0', '::1')),
    labels: fc.array(fc.tuple(text, text), { maxLength: 4 }).map(Object.fromEntries),
  },
  { noNullPrototype: true },
);
const comparable = (streams) =>
  streams.map(({ name, address, port, source, labels }) => [
    name,
    address,
    port,
    source,
    new Map(Object.entries(labels)),
  ]);
const plain = (name, labels = {}) => ({ name, address: 0xef010101, port: 5004, labels });

test.each(EXPORT_FORMATS)('any streams read back the same from %s', async (format) => {
  const property = fc.asyncProperty(fc.array(stream, { maxLength: 4 }), async (streams) => {
    const plan = await read(await written(format, streams));
    expect([...plan.refused, ...plan.skipped]).toEqual([]);
    expect(comparable(plan.streams)).toEqual(comparable(streams));
  });
  await fc.assert(property, { seed: 15, numRuns: 150 });
});

test.each(EXPORT_FORMATS)('%s takes an iterator, and more keys than columns', async (format) => {
  const streams = Array.from({ length: 600 }, (_, n) => plain(`s${n}`, { [`key ${n}`]: `"${n}" 239.1.1.1` }));
  const plan = await read(await written(format, streams.values()));
  expect(comparable(plan.streams)).toEqual(comparable(streams));
});

test.each(EXPORT_FORMATS)('%s gives way after every few streams', async (format) => {
  let [taken, most] = [0, 0];
  const source = {
    *[Symbol.iterator]() {
      for (let n = 0; n < 2000; n++, taken++) yield plain('a');
    },
  };
  for await (const _ of writePlan(format, source)) [most, taken] = [Math.max(most, taken), 0];
  expect(most).toBe(250);
});

test('usual streams are written plainly', async () => {
  const streams = [{ ...plain('Régie, 1', { Room: 'A', 'Device IP': '192.0.2.1' }), source: '192.0.2.7' }];
  expect(String(await written('csv', streams))).toBe(
    '\ufeffName,Group,Port,Source,Room,Device IP\r\n"Régie, 1",239.1.1.1,5004,192.0.2.7,A,192.0.2.1\r\n',
  );
  expect(String(await written('m3u', streams))).toBe(
    '#EXTM3U\n#EXTINF:-1 Room="A",Régie, 1\n#MASCD:{"labels":{"Device IP":"192.0.2.1"}}\nudp://192.0.2.7@239.1.1.1:5004\n',
  );
});

test('no cell is a formula, whichever separator the spreadsheet expects', async () => {
  const streams = ['=1+1', '+1', '-1', '@A1', '\t=1', '\r=1', ' =1', 'a;=1', 'a\n=1'].map((name) =>
    plain(name, { [name]: name }),
  );
  const file = await written('csv', streams);
  for (const delimiter of ',;\t') {
    const cells = parse(file, { bom: true, delimiter, relax_quotes: true, relax_column_count: true }).flat();
    expect(cells.filter((cell) => /^\s*[=+\-@]|^[\t\r]/.test(cell))).toEqual([]);
  }
  const sheet = strFromU8(unzipSync(await written('xlsx', streams))['xl/worksheets/sheet1.xml']);
  expect(sheet).toContain('<c r="A2" s="1" t="inlineStr"><is><t>=1+1</t>');
  expect(sheet).not.toContain('<f');
});

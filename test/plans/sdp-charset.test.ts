import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { read } from './plans.js';

function description(name, encoding, charset) {
  const declaration = charset ? [`a=charset:${charset}`] : [];
  const lines = [
    'v=0',
    `s=${name}`,
    `i=${name}`,
    'c=IN IP4 239.1.1.1/32',
    ...declaration,
    'm=audio 5004 RTP/AVP 96',
  ];
  return iconv.encode(`${lines.join('\r\n')}\r\n`, encoding);
}
const namesOf = ({ streams }) => streams.map(({ name }) => name);

test('each description in a file is read in the charset that it declares', async () => {
  const plan = await read(
    Buffer.concat([
      description('Saal-Ü', 'latin1', 'ISO-8859-1'),
      description('Łódź', 'iso-8859-2', 'ISO-8859-2').subarray(0, -2),
      description('放送ソ', 'shift_jis', 'Shift_JIS'),
      description('新闻', 'utf8'),
    ]),
  );
  expect(namesOf(plan)).toEqual(['Saal-Ü', 'Łódź', '放送ソ', '新闻']);
  expect(plan.streams.map(({ line }) => line)).toEqual([4, 10, 15, 21]);
  expect(plan.warnings).toEqual([]);
});

test.each([undefined, 'UTF-8', 'unheard-of'])(
  'a name that is declared as %s is read like any other text',
  async (charset) => {
    const plan = await read(
      Buffer.concat([description('Студия', 'koi8-r', 'KOI8-R'), description('Saal-Ü', 'latin1', charset)]),
    );
    expect(namesOf(plan)).toEqual(['Студия', 'Saal-Ü']);
    expect(plan.warnings).toEqual([expect.stringContaining('read as windows-1252: line 8')]);
    await expect(read(description('Студия', 'koi8-r', charset))).rejects.toThrow('--encoding');
  },
);

test.each([
  ['utf8', ''],
  ['utf8', 'efbbbf'],
  ['utf16le', 'fffe'],
])(
  'a file that an editor saved as %s, with the mark "%s", is read in spite of its a=charset',
  async (encoding, mark) => {
    const plan = await read(
      Buffer.concat([Buffer.from(mark, 'hex'), description('Saal-Ü', encoding, 'ISO-8859-1')]),
    );
    expect(namesOf(plan)).toEqual(['Saal-Ü']);
  },
);

test('--encoding overrules a=charset', async () => {
  const plan = await read(description('Студия', 'koi8-r', 'ISO-8859-1'), { encoding: 'koi8-r' });
  expect(namesOf(plan)).toEqual(['Студия']);
});

test('a table that quotes a description keeps the cells after it', async () => {
  const cell = 'v=0\ns=Saal-Ü\na=charset:ISO-8859-1\na=recvonly';
  const plan = await read(`Group,Notes,Name\n239.1.1.1,"${cell}",Bühne\n`);
  expect(plan.streams).toMatchObject([{ name: 'Bühne', labels: { Notes: cell } }]);
});

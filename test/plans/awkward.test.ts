import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { duplicatesIn } from '../../src/daemon/services/plans/duplicates.js';
import { read, rowsXml, workbook } from './plans.js';

const sample = (file) => read(readFileSync(new URL(`samples/awkward/${file}`, import.meta.url)), { file });
const [A, B, C] = ['239.9.0.1', '239.9.0.2', '239.9.0.3'];

function check(plan, brief, warning) {
  expect([plan.brief, plan.refused]).toEqual([brief, []]);
  expect(plan.warnings.join('\n')).toMatch(warning ?? /^$/);
  expect(plan.warnings.join('\n')).not.toMatch('not imported');
}

test.each([
  ['stray-extm3u.txt', [`North ${A}:5000`, `South ${B}:5000`, `East ${C}:5000`]],
  ['key-value-lines.txt', [`1 ${A}:5140`, `1 ${B}:5140`], /"HelperPort" differs/],
  ['full-width-comma.txt', [`一台 ${A}:5000`, `二台 ${B}:5000`, `三台 ${C}:5000`]],
  ['url-column.csv', [`North ${A}:5000`, `South ${B}:5000`]],
  ['dollar-suffix.m3u', [`North ${A}:5000`]],
  ['pairs.txt', [`undefined 192.0.2.7@${A}`, `undefined 192.0.2.8@${B}`], /no name/],
  ['mroute.txt', [`undefined ${A}`, `undefined 192.0.2.7@${B}`], /no name/],
  ['markdown.txt', [`CH1 ${A}:1234`, `CH2 ${B}:1234`]],
  ['wiki.txt', [`North ${A}:1234`, `South ${B}:1234`]],
  [
    'empty-hostname.csv',
    [`North One ${A}`, `North Two ${B}`],
    /"description", as column "hostname" is empty/,
  ],
  ['host-with-mask.csv', [`north.example ${A}`, `south.example ${B}`], /IPAM/],
  ['playlist.xspf', [`North ${A}:1234`]],
  ['two-senders.csv', [`North 192.0.2.7@${A}:5000`, `South 192.0.2.8@${A}:5000`]],
])('%s', async (file, brief, warning = undefined) => check(await sample(file), brief, warning));

test('a column of URLs is a label', async () => {
  const { streams } = await sample('url-column.csv');
  expect(streams[0].labels).toEqual({ catchup_source: 'http://192.0.2.8/n.m3u8' });
});

test('two senders on a group and port are a duplicate, unless the group is source-specific', async () => {
  const { streams } = await sample('two-senders.csv');
  expect(duplicatesIn(streams)).toEqual([expect.stringMatching(/239.9.0.1 port 5000.*North.*South/)]);
  for (const change of [{ address: 0xe8010101 }, { port: undefined }, { source: '192.0.2.7' }])
    expect(duplicatesIn(streams.map((stream) => ({ ...stream, ...change })))).toEqual([]);
});

test.each([
  [`#EXTM3U\nName,Group,Port\na,${A},1`, [`a ${A}:1`]],
  [
    `#EXTM3U\n#EXTINF:-1,a\nrtp://${A}:1\nb,rtp://${B}:1\nc,rtp://${C}:1`,
    [`a ${A}:1`, `b ${B}:1`, `c ${C}:1`],
  ],
  [`a，rtp://${A}:1\nb，rtp://${B}:1\nc,rtp://${C}:1`, [`a ${A}:1`, `b ${B}:1`, `c ${C}:1`]],
  [`名称，组播地址，端口\na，${A}，1`, [`a ${A}:1`]],
  [`Name;Group;Port\na，b;${A};1\nc;${B}；2`, [`a，b ${A}:1`, `c ${B}:2`]],
  [`Name,Group\na,${A}，${B}`, [`a ${A}`, `a ${B}`]],
  [`a,rtp://${A}:1$Line one#rtp://${B}:1$Line 2`, [`a ${A}:1`, `a ${B}:1`]],
  [`Name,Flow,Port\na,(192.0.2.7, ${A}),1\nb,(*,${B}),2`, [`a 192.0.2.7@${A}:1`, `b ${B}:2`]],
  [`a,（192.0.2.7， ${A}）\nb,（192.0.2.7, ${B}）`, [`a 192.0.2.7@${A}`, `b 192.0.2.7@${B}`]],
  [`Name;Group\na;\`${A}\``, [`a ${A}`]],
  [`"name=""a"",url=""igmp://${A}:1"""`, [`a ${A}:1`]],
  [`#EXTM3U\n#EXTINF:-1,a\n"udp://@${A}:1"`, [`a ${A}:1`]],
  [`a，b ${A}，${B}`, [`a，b ${A}`, `a，b ${B}`]],
  [`Name,Group\n--+--\na|b,${A}`, [`a|b ${A}`]],
  [`（192.0.2.7, ${A}）`, [`undefined 192.0.2.7@${A}`], /no name/],
  [`Camera one (192.0.2.7, ${A})`, [`Camera one 192.0.2.7@${A}`]],
  [`(192.0.2.7/32, ${A}/32), uptime: 1d02h, ip pim`, [`undefined 192.0.2.7@${A}`], /no name/],
  [`(192.0.2.7,${A})   Iif: eth0  Oifs: eth1`, [`undefined 192.0.2.7@${A}`], /no name/],
  [`# Plan\n\nName | Group\n:-- | --:\n**a \\| b** | [x](udp://@${A}:1)`, [`a | b ${A}:1`]],
  [`^ Name ^ Group ^\n| a | ''${A}'' |`, [`a ${A}`]],
  [
    `{| class="x"\n! Name !! Group\n|-\n| a || ${A}\n|-\n| b\n| align="left" | ${B}\n|}`,
    [`a ${A}`, `b ${B}`],
  ],
  [`+---+---+\n| name | group |\n+---+---+\n| a | ${A} |\n+---+---+`, [`a ${A}`]],
  [`name=a group=${A} port=1\nport=2 name="b c" group=${B}`, [`a ${A}:1`, `b c ${B}:2`]],
  [`Name,Group,Room\n,${A},x1`, [`undefined ${A}`], /no name/],
  [`Name,Group\na,ff15::1/64`, ['a ff15::1'], /IPAM/],
  [`name,address\na,${A}\nb,139.9.0.2\nc,139.9.0.3`, [`a ${A}`]],
])('reads %j', async (text, brief, warning = undefined) => check(await read(text), brief, warning));

test('215 lines of fields, of which one has no group, give 215 streams', async () => {
  const line = (n, url) => `Config('Channel','ChannelID="${n}",ChannelName="TV ${n}",ChannelURL="${url}"');`;
  const lines = Array.from({ length: 215 }, (_, n) => line(n, `igmp://239.9.1.${n}:5140`));
  const plan = await read(lines.toSpliced(1, 0, line(999, 'http://192.0.2.9/portal')).join('\n'));
  expect(plan.brief).toEqual(lines.map((_, n) => `TV ${n} 239.9.1.${n}:5140`));
  expect([plan.skipped.map(({ line }) => line), plan.refused]).toEqual([[2], []]);
});

test('a mistyped first number is refused', async () => {
  expect((await sample('typo.csv')).refused).toEqual([
    { line: 3, reason: expect.stringMatching(/mistyped/) },
  ]);
  for (const cell of ['39.1.1.1', '23.1.1.1:5', '219.1.1.1', '193.9.0.2', 'rtp://139.1.1.1:5', 'fe15::1'])
    expect((await read(`Name,Group\na,${A}\nb,${cell}`)).refused, cell).toMatchObject([{ line: 3 }]);
  expect((await read('#EXTINF:-1,a\nudp://@139.9.0.2:1')).refused).toMatchObject([{ line: 2 }]);
});

test('XSPF gives lines and labels, and a damaged one is refused', async () => {
  const text = `<playlist xmlns="http://xspf.org/ns/0/"><title>List</title><trackList>
    <!-- <track><location> -->
    <track><location>rtp://${A}:1</location><title>A &amp; B</title><album>News</album></track>
    <track><title>Film</title>
    <location>http://192.0.2.9/film</location></track></trackList></playlist>`;
  expect(await read(text)).toMatchObject({
    brief: [`A & B ${A}:1`],
    streams: [{ line: 3, labels: { album: 'News' } }],
    skipped: [{ line: 5 }],
  });
  await expect(read(text.slice(0, -5))).rejects.toThrow('XSPF playlist is not valid XML');
});

test("a formula's 0 is no result, unless a spreadsheet worked it out", async () => {
  const zero = '<c><f>X1</f><v>0</v></c>';
  const book = (calculation, ...rows) =>
    read(
      workbook(
        { Plan: rowsXml(rows) },
        { 'xl/workbook.xml': `<workbook><sheet name="Plan" r:id="s0"/><calcPr ${calculation}/></workbook>` },
      ),
    );
  const refused = [{ line: 2, reason: expect.stringContaining('a formula without its result') }];
  for (const rows of [
    [
      ['Name', 'Group'],
      ['a', zero],
      ['b', B],
    ],
    [
      ['Name', 'Address'],
      ['a', zero],
    ],
    [
      ['Name', 'Red group', 'Blue group'],
      ['a', A, zero],
    ],
    [
      ['Name', 'Group'],
      [zero, A],
    ],
    [
      ['Name', 'Group', 'Source'],
      ['a', A, zero],
    ],
  ])
    expect((await book('fullCalcOnLoad="1"', ...rows)).refused).toEqual(refused);
  expect(await book('calcId="1"', ['Name', 'Group'], ['a', zero], ['b', B])).toMatchObject({
    skipped: [{ line: 2 }],
    refused: [],
  });
});

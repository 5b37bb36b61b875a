import { readFileSync } from 'node:fs';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { PLAN_LIMITS, PlanError } from '../../src/plans/plan.js';
import { read } from './plans.js';

const sample = (name) => readFileSync(new URL(`samples/${name}`, import.meta.url));
const [G, H] = ['239.1.1.1', '239.2.1.1'];

describe('samples', () => {
  const studio = String(sample('studio.csv'));
  test.each([
    ['as it is', studio],
    ['with a mark and CRLF', `\ufeff${studio.replaceAll('\n', '\r\n')}`],
    ['with CR alone', studio.replaceAll('\n', '\r')],
    ...[';', '\t', '|'].map((sign) => [`with ${JSON.stringify(sign)}`, studio.replace(/,(?! p)/g, sign)]),
    ...['utf-16le', 'utf-16be', 'utf-32le'].map((name) => [
      name,
      iconv.encode(studio, name, { addBOM: true }),
    ]),
    ...['utf-16le', 'utf-16be', 'windows-1252'].map((name) => [
      `unmarked ${name}`,
      iconv.encode(studio, name),
    ]),
  ])('studio.csv %s', async (name, content) => {
    const plan = await read(content);
    expect(plan.brief).toEqual([
      'Camera 1 video 239.20.1.1:20000',
      'Camera 1 video 239.21.1.1:20000',
      'Camera 1 audio 239.20.2.1:20002',
      'Camera 1 audio 239.21.2.1:20002',
      'Régie talkback 239.20.2.2:5004',
      'Mixer, programme 239.20.1.2:20010',
      'Mixer, programme 239.21.1.2:20010',
    ]);
    expect(plan.streams[4]).toMatchObject({ line: 8, labels: { 'Device IP': '192.0.2.12', Room: 'Régie' } });
    expect([plan.skipped.map(({ line }) => line), plan.refused]).toEqual([[10], []]);
    expect(plan.warnings).toEqual(name.includes('1252') ? [expect.stringContaining('--encoding')] : []);
  });

  test('feeds.txt', async () => {
    expect(await read(sample('feeds.txt'))).toMatchObject({
      brief: [
        'Unit 1 239.40.0.1:31001',
        'Unit 2 239.40.0.1:31002',
        'Unit 3 239.40.0.2:31003',
        'Unit 3 239.168.0.2:31003',
        'Outside feed 233.252.0.7:31004',
      ],
      skipped: [{ line: 1 }],
      warnings: [],
    });
  });
});

// The file, its streams, the first stream's labels, and the warning if one is due.
test.each([
  [`sep=;\nName;Group\na,b;${G}`, [`a,b ${G}`]],
  [`Name;Group;Note\na;${G}, ${H};x, y`, [`a ${G}`, `a ${H}`], { Note: 'x, y' }],
  [`Name,Group\na,${G};${H}`, [`a ${G}`, `a ${H}`]],
  [`Name, Group\n"a, b" , "${G}"`, [`a, b ${G}`]],
  [`Name,Group\n19" rack,${G}`, [`19" rack ${G}`]],
  [`Name,Group\n"Big" one,${G}`, [`"Big" one ${G}`]],
  [`# a "remark\nName,Group\na,${G}\n#1 b,${H}`, [`a ${G}`, `#1 b ${H}`]],
  [`# name,group,port\na,${G},5004`, [`a ${G}:5004`]],
  [`#,Name,Group\n1,a,${G}`, [`a ${G}`], { '#': '1' }],
  [`Plan for 239.1.0.0/16\n239.1.0.0/16\nName,Group\na,${G}`, [`a ${G}`]],
  [`Name,Group\nVideo\na,${G}\nName,Group\nb,${H}`, [`a ${G}`, `b ${H}`]],
  [
    `Name,Group\na,${G}\n\nPort,Multicast,Channel\n5004,${H},b`,
    [`a ${G}`, `b ${H}:5004`],
    {},
    /line 4: .*another table/,
  ],
  [`Name,Red group,Blue group,Blue port,Red port\na,${G},${H},2,1`, [`a ${G}:1`, `a ${H}:2`]],
  [`Name,Group,Backup group,Port,Backup port\na,${G},${H},1,2`, [`a ${G}:1`, `a ${H}:2`]],
  [`Name,Red,Blue,Red port\na,${G},${H},1`, [`a ${G}:1`, `a ${H}`]],
  [
    `Name,Red,,,Blue,,\n,Source,Group,Port,Source,Group,Port\na,192.0.2.1,${G},1,192.0.2.2,${H},2`,
    [`a 192.0.2.1@${G}:1`, `a 192.0.2.2@${H}:2`],
  ],
  [
    `Name,Group,Video port,Audio port\na,${G},1,2`,
    [`a ${G}`],
    { 'Video port': '1', 'Audio port': '2' },
    /unclear/,
  ],
  [
    `Name,Group,Switch port,Source port\na,${G},12,13`,
    [`a ${G}`],
    { 'Switch port': '12', 'Source port': '13' },
  ],
  [`Name,Group,Port\na,${G},Eth1/1`, [`a ${G}`], { Port: 'Eth1/1' }, /no port numbers/],
  [`Name,Group,URL\na,News,udp://@${G}:1`, [`a ${G}:1`], { Group: 'News' }],
  [
    `Name,Group,Source IP\na,${G},192.0.2.0/28`,
    [`a ${G}`],
    { 'Source IP': '192.0.2.0/28' },
    /not single addresses/,
  ],
  [`"Name,Group"\n"""a, b"",${G}"\n`, [`a, b ${G}`]],
  [`101,${G}`, [`101 ${G}`], {}, /names were taken from column A/],
  [`Group,Room\n${G},a`, [`a ${G}`], {}, /names were taken from column "Room"/],
  [`Source,Multicast\nCAM 1,${G}`, [`CAM 1 ${G}`]],
  [`Name,Source multicast,Destination multicast\na,${G},${H}`, [`a ${G}`, `a ${H}`]],
  [
    `Name,Group,Source IP,Unicast\na,${G},192.0.2.1,192.0.2.2`,
    [`a 192.0.2.1@${G}`],
    { Unicast: '192.0.2.2' },
  ],
  [`Name,Group,Destination IP\na,${G},192.0.2.2`, [`a ${G}`], { 'Destination IP': '192.0.2.2' }],
  [`Channel,Channel name,MCAST_ADDR,udpPort\n7,a,${G},5004.0`, [`a ${G}:5004`], { Channel: '7' }],
  [`Name,Group,X,X,\na,${G},1,2,3`, [`a ${G}`], { X: '1', 'X (2)': '2', 'Column E': '3' }],
  [`Bezeichnung;Multicast-Adresse;Zielport;Quelle\na;${G};20.000;192.0.2.1`, [`a 192.0.2.1@${G}:20000`]],
  [`序号,频道名称,组播地址,端口,源地址\n1,a,${G},1,192.0.2.1`, [`a 192.0.2.1@${G}:1`], { 序号: '1' }],
  [`Название;Адрес;Порт\na;${G};1`, [`a ${G}:1`]],
  [`Enw,Cyfeiriad\na,${G}`, [`a ${G}`], {}, /line 1: .*header/],
  [`Enw,Cyfeiriad,Porth\na,${G},5004`, [`a ${G}`], { Porth: '5004' }, /"Porth".*"Port"/],
  [`a,${G},5004`, [`a ${G}:5004`], {}, /column C .*ports/],
  [`a,b,${G}`, [`a ${G}`], { 'Column B': 'b' }, /column A, not column B/],
  [`Name,Group,Comment\na,${G},${H}`, [`a ${G}`], { Comment: H }, /"Comment" mentions groups/],
  [`Name,Group\n\u00a0a\u200b,\u00a0${G}\u200e`, [`a ${G}`]],
  ['Name,Group\na,２３９．１．１．１：５', [`a ${G}:5`]],
  ['Name,Group\na,239.010.001.001', ['a 239.10.1.1'], {}, /decimal/],
  [`Name,Group\na,${G} (red)`, [`a ${G}`], { Group: `${G} (red)` }, /words beside/],
  [`Name,Group\na,${G} - 2`, [`a ${G}`, 'a 239.1.1.2'], {}, /range/],
  [`Name,Group\na,${G} – 239.1.1.2:5`, [`a ${G}:5`, 'a 239.1.1.2:5'], {}, /range/],
  ['Name,Group\na,239.1.1.0/31', ['a 239.1.1.0', `a ${G}`], {}, /prefix/],
  [`Name,Group,Port\na,"${G}\n${H}",1/2`, [`a ${G}:1`, `a ${H}:2`]],
  [`Name,Group\na,${G} : 5 / ${H} 6`, [`a ${G}:5`, `a ${H}:6`]],
  [`Name,Group\na,"(192.0.2.1, ${G})"`, [`a 192.0.2.1@${G}`]],
  [
    'Name,Group\na,[FF15::1]:5\nb,rtp://[2001:db8::1]@[ff35::1]:5',
    ['a ff15::1:5', 'b 2001:db8::1@ff35::1:5'],
  ],
  [`News,#genre#\na,http://relay:4022/rtp/${G}:5$HD#rtp://${H}:6`, [`a ${G}:5`, `a ${H}:6`]],
  [`a,http://192.0.2.1/a.m3u8\nb,http://192.0.2.1/b\nc,http://h/c\nd,rtp://${G}:5`, [`d ${G}:5`]],
  [`Name        Group       Port\n----------  ---\nCamera one  ${G}   5004`, [`Camera one ${G}:5004`]],
  [`Camera one ${G} 5004\nb=${H}:6`, [`Camera one ${G}:5004`, `b ${H}:6`]],
  [`${G}\tCamera one\n${H}\tb`, [`Camera one ${G}`, `b ${H}`]],
  [`${G} Camera one, left\n${H} # b`, [`Camera one, left ${G}`, `b ${H}`]],
  [`${G}\n${H}`, [`undefined ${G}`, `undefined ${H}`], {}, /line 1 and 1 more: it has no name/],
])('reads %j', async (text, brief, labels = {}, warning = undefined) => {
  const plan = await read(text);
  expect([plan.brief, plan.streams[0]?.labels, plan.refused]).toEqual([brief, labels, []]);
  if (warning) expect(plan.warnings.join('\n')).toMatch(warning);
  else expect(plan.warnings).toEqual([]);
});

test.each([
  ...[
    '239.1.1',
    '239.1.1.256',
    '239.1.1.1.1',
    '239.1.1.x',
    '239.l.1.1',
    '"239,1,1,1"',
    '239.1. 1.1',
    '239.1.1. 1',
    '239..1.1',
    '2391.1.1',
    '239 1 1 1',
    '239-1-1-1',
    '293.1.1.1',
    'ff15::g',
    'ff15:1',
    '239100100100',
    '2.391E+11',
    'udp://@239.1.1:5',
    `udp://@${G}:99999`,
    `${G}:x`,
    `${H} 239.1.1`,
  ].map((cell) => [`b,${cell}`, /not a (valid )?group/]),
  [`b,${G}:0`, /not a port/],
  [`b,${G},65536`, /not a port/],
  [`b,${G},5oo4`, /not a port/],
  [`b,${G}:1,2`, /has the port 1, but column "Port" says "2"/],
  [`b,${G},1,${H}`, /not a unicast address/],
  [`b,${G},1,192.0.2`, /not a unicast address/],
  [`b,${G}/33`, /at most 32/],
  ['b,239.0.0.0/8', /more than 8192 groups/],
  ['b,#REF!', /the error #REF!/],
  [`b,c,${G}`, /extra separator/],
  [`b,c,d,e,f,${G}`, /extra separator/],
  [`${G},1`, /extra separator/],
  [`${'é'.repeat(128)},${G}`, /name is longer than 255 bytes/],
  [`b,${G},,,${'x'.repeat(4097)}`, /value is longer than 4096 bytes/],
])('refuses the line %s', async (row, reason) => {
  const plan = await read(`Name,Group,Port,Source,Room\na,${G},1,192.0.2.1,"two\nlines"\n\n${row}\n`);
  expect(plan.brief).toEqual([`a 192.0.2.1@${G}:1`]);
  expect(plan.refused).toEqual([{ line: 5, reason: expect.stringMatching(reason) }]);
});

test('skips lines without a group, and says why', async () => {
  const plan = await read(`Name,Group,Note\na,${G}\n# b,${H}\nc,,was ${H}\nd,192.0.2.1\n# a remark\n`);
  expect(plan.brief).toEqual([`a ${G}`]);
  expect(plan.skipped).toEqual([
    { line: 3, reason: 'it is a comment' },
    { line: 4, reason: '"c" has no group, but for a mention in column "Note"' },
    { line: 5, reason: 'it has no group: "192.0.2.1" is not multicast' },
  ]);
});

test.each([
  ['shift_jis', 'カメラ'],
  ['gbk', '新闻'],
  ['windows-1251', 'Первый'],
])('asks before it reads %s', async (encoding, name) => {
  const bytes = iconv.encode(`${name},${G}\n`, encoding);
  await expect(read(bytes)).rejects.toThrow(new RegExp(`--encoding.*"${name},${G}" in ${encoding}`));
  await expect(read(bytes, { encoding: 'utf8' })).rejects.toThrow('line 1 is not utf8');
  await expect(read(bytes, { encoding: 'klingon' })).rejects.toThrow('"klingon" is unknown');
  expect(await read(bytes, { encoding })).toMatchObject({ brief: [`${name} ${G}`], warnings: [] });
});

test.each(
  [
    ['is empty', ' \n'],
    ['no multicast group', 'hello\nworld'],
    ['line 3 opens a quote', `Name,Group\n\n"a,${G}\nb,${H}`],
    ['line 2 opens a quote', `Name,Group\n"a,${G}\nb,${H}\n"c",${G}`],
    ['.xls', Buffer.from('d0cf11e0a1b11ae1', 'hex')],
    ['PDF', '%PDF-1.7'],
    ['HTML', `<html><td>${G}</td>`],
    ['not a text file', Buffer.from(Array.from({ length: 999 }, (_, n) => n * 7))],
    ['larger than 64 MiB', Buffer.alloc(PLAN_LIMITS.bytes + 1)],
    ['more than 250,000 rows', `a,${G}\n`.repeat(PLAN_LIMITS.rows + 999)],
    ['more than 500,000 streams', 'a,239.1.0.0/19\n'.repeat(62)],
    ['more than 1024 columns', `a,${G}${',x'.repeat(1024)}`],
    ['line 1 is longer', ','.repeat(PLAN_LIMITS.lineLength + 1)],
  ].map(([reason, content]) => ({ reason, content: () => content })),
)('refuses the file: $reason', async ({ reason, content }) => {
  const error = await read(content()).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(PlanError);
  expect(error.message).toContain(reason);
});

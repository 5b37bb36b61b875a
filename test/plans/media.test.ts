import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readSdp } from '../../src/plans/sdp.js';
import { read } from './plans.js';

const sample = (name) => readFileSync(new URL(`samples/${name}`, import.meta.url));

test('channels.m3u', async () => {
  const plan = await read(sample('channels.m3u'));
  expect(plan).toMatchObject({
    brief: [
      'Channel One 239.30.0.1:1234',
      'Channel One 239.30.0.2:1234',
      '新闻频道 192.0.2.50@239.30.0.3:5000',
      'Sport through a relay 239.30.0.4:1234',
    ],
    skipped: [{ line: 11 }],
    refused: [],
    warnings: [],
  });
  expect(plan.streams[0].labels).toEqual({ 'tvg-id': 'one', 'group-title': 'News, local' });
});

test('a playlist as people write it', async () => {
  const plan = await read(
    [
      '#EXTINF:-1,tvg-id="a" group-title="G",A, B\n#EXTVLCOPT:x=1\nudp://@239.1.1.1:1?fcc=192.0.2.1:8027',
      '#EXTINF:0 tvg-name=C,\n#EXTGRP:News\nrtp://239.1.1.2:1$HD',
      '#EXTINF:-1,No URL\n#udp://@239.1.1.3:1',
      '#EXTINF:-1,Mistyped\nudp://@239.1.1.300:1',
      '#EXTINF:-1,Damaged\n#MASCD:{\nudp://@239.1.1.4:1',
      '#EXTINF:-1,E=1\nudp://@239.1.1.5:1',
    ].join('\n'),
  );
  expect(plan).toMatchObject({
    brief: ['A, B 239.1.1.1:1', 'C 239.1.1.2:1', 'E=1 239.1.1.5:1'],
    streams: [{ labels: { 'tvg-id': 'a' } }, { labels: { 'group-title': 'News' } }, {}],
    skipped: [{ line: 7 }, { line: 8 }],
    refused: [{ line: 10 }, { line: 13 }],
  });
});

test('camera.sdp', async () => {
  expect(await read(sample('camera.sdp'))).toMatchObject({
    brief: ['Camera 7 192.0.2.21@239.20.7.1:20000', 'Camera 7 198.51.100.21@239.21.7.1:20002'],
    streams: [{ line: 7 }, { line: 11 }],
    skipped: [],
    warnings: [],
  });
});

const media = (port) => `m=video ${port} RTP/AVP 96`;
const group = (text) => `c=IN IP4 ${text}`;

test.each([
  [
    [group('239.1.1.1/32'), media(2), media(4), group('239.1.1.2/32')],
    ['007 239.1.1.1:2', '007 239.1.1.2:4'],
  ],
  [
    [media('2/2'), group('239.1.1.1/32/2')],
    ['007 239.1.1.1:2', '007 239.1.1.2:4'],
  ],
  [
    [media(2), group('239.1.1.1/32'), group('239.1.1.9/32')],
    ['007 239.1.1.1:2', '007 239.1.1.9:2'],
  ],
  [
    [media(0), 'c=IN IP6 FF15::101/2'],
    ['007 ff15::101', '007 ff15::102'],
  ],
  [
    ['a=source-filter:incl IN * * 192.0.2.1 192.0.2.2', media(2), group('239.1.1.1')],
    ['007 192.0.2.1@239.1.1.1:2', '007 192.0.2.2@239.1.1.1:2'],
  ],
  [
    [
      media(2),
      group('239.1.1.1'),
      'a=source-filter: excl IN IP4 * 192.0.2.1',
      'a=source-filter: incl IN IP4 239.1.1.2 192.0.2.1',
    ],
    ['007 239.1.1.1:2'],
  ],
  [
    [group('239.1.1.1'), media(2), 'v=0', 's=-', media(4), group('239.1.1.2')],
    ['007 239.1.1.1:2', 'undefined 239.1.1.2:4'],
  ],
  [
    [group('239.1.1.1'), `${media(2)}v=0`, 's=B', media(4), group('239.1.1.2')],
    ['007 239.1.1.1:2', 'B 239.1.1.2:4'],
  ],
])('SDP %j', async (lines, brief) => {
  expect(await read(['v=0', 's=007', ...lines].join('\r\n'))).toMatchObject({
    brief,
    skipped: [],
    refused: [],
  });
});

test('a mistyped first number is refused in an SDP file, but not in what equipment sends', async () => {
  const hosts = ['239.9.0.1/32', '139.9.0.2/32', '193.9.0.3/32', '192.0.2.1', '193.8.8.8'];
  const text = ['v=0', 's=a', ...hosts.flatMap((host) => [media(2), group(host)])].join('\n');
  const reason = expect.stringContaining('looks like a mistyped group');
  expect(await read(text)).toMatchObject({
    brief: ['a 239.9.0.1:2'],
    refused: [6, 8].map((line) => ({ line, reason })),
    skipped: [{ line: 10 }, { line: 12 }],
  });
  expect(readSdp(text)).toMatchObject({ refused: [], skipped: [6, 8, 10, 12].map((line) => ({ line })) });
});

test('SDP without a group is skipped, and a mistyped one refused', async () => {
  const lines = [
    'v=0',
    's=a',
    media(2),
    media(2),
    group('192.0.2.1'),
    media(2),
    group('239.1.1/32'),
    media(70000),
    group('239.1.1.1'),
    media(2),
    group('239.1.1.1/32/99999'),
  ];
  expect(await read(lines.join('\n'))).toMatchObject({
    brief: [],
    skipped: [{ line: 3 }, { line: 5 }],
    refused: [{ line: 7 }, { line: 9 }, { line: 11 }],
  });
});

import iconv from 'iconv-lite';
import { describe, expect, test, vi } from 'vitest';
import { DEFAULT_SCOPES } from '../../src/address/scope.js';
import { formatAddress, parseAddress, parseRange } from '../../src/address/text.js';
import { inflate, streamsOf } from '../../src/daemon/services/sap/payload.js';
import { sapGroups } from '../../src/sap/groups.js';
import { SapListener } from '../../src/sap/listener.js';
import { LIMITS, SightingTable } from '../../src/sightings/table.js';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';
import { COMPRESSED, DELETION, ENCRYPTED, pipewire, REAL, sap, sdp } from './packets.js';

/** Reading a description takes `cost` seconds. */
function listening({ limits, tableLimits, cost = 0 } = {}) {
  const time = new VirtualTime();
  const clock = time.clock();
  const table = new SightingTable(clock, tableLimits);
  const read = vi.fn((text) => {
    time.now += cost;
    return streamsOf(text);
  });
  const listener = new SapListener({ clock, sightings: table, inflate, streamsOf: read }, limits);
  const all = () => table.groups().flatMap((group) => table.on(group));
  const hear = (data, from = '10.0.0.2', where = 'eth0') => listener.receive(data, from, where);
  return { time, listener, read, all, hear, groups: () => table.groups().map(formatAddress) };
}
const numbered = (n) => sap(sdp({ id: n + 1, group: `239.1.${n >> 8}.${n & 255}/32` }), { hash: n + 1 });

test('real announcers are told apart, and a deletion removes only its own', () => {
  const { hear, all, groups } = listening();
  for (const name of ['ffmpegOne', 'ffmpegTwo', 'minisapOne', 'minisapTwo'])
    expect(hear(REAL[name])).toBe('new');
  expect(all()).toMatchObject(
    Object.entries({ one: 5004, two: 5004, TV1: 1234, TV2: 1234 }).map(([name, port]) => ({
      name,
      port,
      source: '10.0.0.2',
      where: 'eth0',
    })),
  );
  expect(hear(REAL.ffmpegOneDeleted, '10.0.0.3')).toBe('unknown-deletion');
  expect(hear(REAL.ffmpegOneDeleted, '10.0.0.2', 'eth1')).toBe('unknown-deletion');
  expect(hear(REAL.ffmpegOneDeleted)).toBe('deleted');
  expect(hear(REAL.ffmpegOneDeleted)).toBe('unknown-deletion');
  expect(groups()).toEqual(['239.69.1.2', '239.255.12.1', '239.255.12.2']);
});

describe('a packet', () => {
  const ipv6 = '20010db8'.padEnd(32, '1');
  const media = (count) => Array(count).fill('m=audio 5006 RTP/AVP 96');
  test.each([
    ['an IPv6 origin', sap(sdp(), { origin: ipv6 }), 'new'],
    ['a signature', sap(sdp(), { signature: 255 }), 'new'],
    ['no type', sap(sdp(), { type: '' }), 'new'],
    ['no type and a final NUL', sap(`${sdp()}\0`, { type: '' }), 'new'],
    ['a type in capitals', sap(sdp(), { type: 'Application/SDP\0' }), 'new'],
    ['the reserved bit', sap(sdp(), { flags: 8 }), 'new'],
    ['compression and a signature', sap(sdp(), { flags: COMPRESSED, signature: 2, origin: ipv6 }), 'new'],
    ['a name too long for a lease', sap(sdp({ name: '€'.repeat(900) })), 'new'],
    ['a bad filter', sap(sdp({ more: ['a=source-filter: incl IN IP4 * 10.0.0.999'] })), 'new'],
    [
      '64 streams',
      sap(sdp({ group: '239.1.1.1/32/64', more: ['a=source-filter: incl IN IP4 * 10.1.1.1'] })),
      'new',
    ],
    ['encryption', sap(sdp(), { flags: ENCRYPTED }), 'encrypted'],
    ['another type', sap('<x/>', { type: 'text/xml\0' }), 'not-sdp'],
    ['a unicast stream', sap(sdp({ group: '10.1.1.1' })), 'no-group'],
    ['a range for a group', sap(sdp({ group: '239.1.1.1-239.1.1.9' })), 'no-group'],
    ['a bad group', sap(sdp({ group: '239.1.1.999/32' })), 'malformed'],
    ['another version', sap(sdp(), { flags: 0x40 }), 'malformed'],
    ['nothing', Buffer.alloc(0), 'malformed'],
    ['a cut signature', sap(sdp(), { signature: 9 }).subarray(0, 30), 'malformed'],
    ['cut compression', sap(sdp(), { flags: COMPRESSED }).subarray(0, 30), 'malformed'],
    ['a long body', sap(sdp() + ' '.repeat(8192)), 'too-large'],
    ['a body that inflates too far', sap(sdp() + ' '.repeat(1e6), { flags: COMPRESSED }), 'too-large'],
    ['65 streams', sap(sdp({ group: '239.1.1.1/32/65' })), 'too-large'],
    ['500,000 streams', sap(sdp({ group: '239.1.1.1/32/8192', more: media(61) })), 'too-large'],
  ])('with %s', (_, data, outcome) => {
    const { hear, groups, listener } = listening();
    expect(hear(data)).toBe(outcome);
    expect(listener.packets[outcome]).toBe(1);
    expect(groups()[0]).toBe(outcome === 'new' ? '239.1.1.1' : undefined);
  });
});

test("the source is the filter's, or else the announcer", () => {
  const { hear, all } = listening();
  const more = [
    'a=source-filter: incl IN IP4 239.1.1.1 10.9.9.9',
    'm=audio 5006 RTP/AVP 96',
    'c=IN IP4 239.2.1.1/32',
  ];
  hear(sap(sdp({ more })));
  hear(sap(sdp({ group: 'ff15::1' })), 'fe80::2%eth0');
  // A list in the place of a group would be read anew for each stream, which can take seconds.
  hear(
    sap(sdp({ group: '239.4.1.1/32', more: ['a=source-filter: incl IN * 239.4.1.1;::1 10.9.9.9'] }), {
      origin: '01020304',
    }),
  );
  hear(sap(sdp({ group: '239.3.1.1/32' })), '0.0.0.0');
  expect(all().map(({ source }) => source)).toEqual([
    '10.9.9.9',
    '10.0.0.2',
    'fe80::2',
    '10.0.0.2',
    undefined,
  ]);
});

test.each([
  ['a new version', 7, { version: 2, name: 'B' }, [1, 2], true],
  ['the same session, name and hash', 7, {}, [1, 1], true],
  ['the same session and name under another hash', 7, {}, [1, 2], false],
  ['a new version under the old hash', 7, { version: 2 }, [1, 1], true],
  ['a new version under hash 0', 7, { version: 2 }, [0, 0], true],
  ['no ID, but the same hash and name', 0, {}, [1, 1], true],
  ['another session under the same hash', 7, { id: 8 }, [1, 1], false],
  ['a second minisapserver', 7, { name: 'B' }, [1, 1], false],
  ['a second ffmpeg of the same name', 0, {}, [1, 2], false],
  ['a second ffmpeg with the same hash', 0, { name: 'B' }, [1, 1], false],
  ['no ID and hash 0', 0, {}, [0, 0], false],
])('whether the old group is forgotten, with %s', (_, id, change, [first, second], isReplaced) => {
  const { hear, groups } = listening();
  hear(sap(sdp({ id }), { hash: first }));
  const next = sap(sdp({ id, group: '239.1.1.2/32', ...change }), { hash: second });
  expect(hear(next, '10.0.0.3')).toBe('new');
  expect(hear(next)).toBe(isReplaced ? 'changed' : 'new');
  expect(groups().includes('239.1.1.1')).toBe(!isReplaced);
});

test.each([
  ['only o=', 1, 'o=- 7 1 IN IP4 10.0.0.2\r\n', {}, 'deleted'],
  ['only o= and no type', 1, 'o=- 7 1 IN IP4 10.0.0.2\r\n', { type: '' }, 'deleted'],
  ['no payload', 1, '', { type: '' }, 'deleted'],
  ['compression', 1, sdp(), { flags: DELETION | COMPRESSED }, 'deleted'],
  ['hash 0 and its o=', 0, 'o=- 7 1 IN IP4 10.0.0.2\r\n', {}, 'deleted'],
  ['hash 0 and another o=', 0, 'o=- 8 1 IN IP4 10.0.0.2\r\n', {}, 'unknown-deletion'],
  ['another hash', 1, sdp(), { hash: 2 }, 'unknown-deletion'],
  ['another origin', 1, sdp(), { origin: '01020304' }, 'unknown-deletion'],
])('a deletion with %s', (_, hash, payload, options, outcome) => {
  const { hear, groups } = listening();
  hear(sap(sdp(), { hash }));
  expect(hear(sap(payload, { hash, flags: DELETION, ...options }))).toBe(outcome);
  expect(groups()).toHaveLength(outcome === 'deleted' ? 0 : 1);
});

test('of two streams with one hash, the description tells which is deleted', () => {
  const { hear, groups } = listening();
  const other = sdp({ id: 0, name: 'B', group: '239.1.1.2/32' });
  for (const data of [sap(sdp({ id: 0 })), sap(other), sap(other, { flags: DELETION })]) hear(data);
  expect(groups()).toEqual(['239.1.1.1']);
});

test('two streams of one PipeWire, with the same o= and s= lines, are both seen all the time', () => {
  const { hear, groups, time } = listening();
  hear(pipewire('6745', '239.69.2.1'));
  time.run(5);
  hear(pipewire('6745', '239.69.2.1'));
  expect(hear(pipewire('ff5c', '239.69.2.2'))).toBe('new');
  for (let round = 0; round < 20; round++) {
    time.run(5);
    expect([hear(pipewire('6745', '239.69.2.1')), hear(pipewire('ff5c', '239.69.2.2'))]).toEqual([
      'repeated',
      'repeated',
    ]);
  }
  expect(hear(pipewire('6745', '239.69.2.1', '24'))).toBe('deleted');
  expect(groups()).toEqual(['239.69.2.2']);
});

test('the streams of several PipeWires, which share the hash too, are all seen from the second round on', () => {
  const { hear, groups, time } = listening();
  const all = ['239.69.2.1', '239.69.2.2', '239.69.2.3'];
  const round = () => {
    time.run(5);
    return all.map((group) => hear(pipewire('6745', group)));
  };
  round();
  round();
  for (let count = 0; count < 20; count++) expect(round()).toEqual(Array(3).fill('repeated'));
  const onlyOrigin = sap('o=root 4007136815 0 IN IP4 0.0.0.0\n', {
    flags: DELETION,
    hash: 0x6745,
    origin: '00000000',
  });
  expect(hear(onlyOrigin)).toBe('unknown-deletion');
  expect([0, 2, 2].map((n) => hear(pipewire('6745', all[n], '24')))).toEqual([
    'deleted',
    'deleted',
    'unknown-deletion',
  ]);
  expect(groups()).toEqual(['239.69.2.2']);
});

test('a minisapserver that is restarted with another group leaves the old one at once', () => {
  const { hear, groups } = listening();
  hear(REAL.minisapOne);
  const moved = Buffer.from(REAL.minisapOne.toString('latin1').replace('12.1/', '12.9/'), 'latin1');
  expect([hear(moved), groups()]).toEqual(['changed', ['239.255.12.9']]);
});

test.each([
  ['keeps its version', 7, {}, true],
  ['keeps its version and changes the name', 7, { name: 'B' }, true],
  ['is restarted with a new ID, as VLC', 7, { id: 8 }, true],
  ['is killed and restarted without an ID, as ffmpeg', 0, {}, true],
  ['adds an unlike session', 7, { id: 8, name: 'B' }, false],
  ['adds an unlike session without an ID', 0, { name: 'B' }, false],
])(
  'whether a silent announcement ends after ten of its intervals, if the announcer %s',
  (_, id, change, isEnded) => {
    const { hear, groups, time } = listening();
    hear(sap(sdp({ id })));
    time.run(5);
    hear(sap(sdp({ id })));
    hear(sap(sdp({ id, group: '239.1.1.2/32', ...change }), { hash: 2 }));
    time.run(49);
    expect(groups()).toHaveLength(2);
    time.run(2);
    expect(groups()).toEqual(isEnded ? ['239.1.1.2'] : ['239.1.1.1', '239.1.1.2']);
  },
);

describe('a name', () => {
  const nameOf = (octets, charset, flags = 0) => {
    const { hear, all } = listening();
    const text = sdp({ name: octets.toString('latin1'), more: charset ? [`a=charset:${charset}`] : [] });
    hear(sap(Buffer.from(text, 'latin1'), { flags }));
    return all()[0].name;
  };
  test.each([
    ['Saal-Ü', 'latin1', 'ISO-8859-1'],
    ['Saal-Ü', 'latin1', undefined],
    ['Café', 'latin1', undefined],
    ['Saal – 5 €', 'windows-1252', undefined],
    ['Łódź', 'iso-8859-2', 'iso-8859-2'],
    ['Студия', 'koi8-r', 'KOI8-R'],
    ['放送ソ', 'shift_jis', 'Shift_JIS'],
    ['学', 'gbk', 'GB2312'],
    ['Saal-Ü 新闻', 'utf8', undefined],
    ['Saal-Ü', 'utf8', 'ISO-8859-1'],
    ['新闻', 'utf8', 'GB2312'],
    ...['UTF-8', 'US-ASCII', 'UTF-16', 'hex', 'unheard-of', 'constructor'].map((wrong) => [
      'Saal-Ü',
      'latin1',
      wrong,
    ]),
  ])('%s in %s, declared as %s, is read', (name, encoding, charset) => {
    for (const flags of [0, COMPRESSED])
      expect(nameOf(iconv.encode(name, encoding), charset, flags)).toBe(name);
  });

  test('in ISO-2022-JP is read', () => {
    expect(nameOf(Buffer.from('\x1b$B$"\x1b(B'), 'ISO-2022-JP')).toBe('あ');
  });

  test('that is cut inside a character stays UTF-8', () => {
    expect(nameOf(Buffer.from('新闻频道').subarray(0, -1))).toBe('新闻频');
  });
});

test('a restarted announcer leaves nothing behind', () => {
  const { hear, groups } = listening();
  for (const options of [{ hash: 1 }, { hash: 2 }, { hash: 2, flags: DELETION }])
    hear(sap(sdp({ id: 0 }), options));
  expect(groups()).toEqual([]);
});

test('a repeat is not read again, and keeps the announcement for another hour', () => {
  const { hear, groups, time, read, listener } = listening();
  hear(REAL.minisapOne);
  time.run(3000);
  expect(hear(REAL.minisapOne)).toBe('repeated');
  time.run(3599);
  expect(groups()).toHaveLength(1);
  time.run(2);
  expect([groups(), listener.announcements, read.mock.calls.length]).toEqual([[], 0, 1]);
});

test('among many announcements, one is kept for ten of their longer periods', () => {
  const { hear, groups, time } = listening();
  for (let n = 0; n < 100; n++) hear(sap(sdp({ id: n + 1, group: `239.1.1.${n}/32` }).padEnd(4984)));
  // 100 of 5,000 octets, at 4,000 bit/s, take 1,000 s.
  time.run(9999);
  expect(groups()).toEqual(['239.1.1.99']);
  time.run(2);
  expect(groups()).toEqual([]);
});

test('what is kept is bounded, for each sender and in all, and a change still gets in', () => {
  const { hear, groups } = listening({ limits: { streams: 3, streamsPerSender: 2 } });
  expect([0, 1, 2].map((n) => hear(numbered(n)))).toEqual(['new', 'new', 'full']);
  expect([3, 4].map((n) => hear(numbered(n), '10.0.0.3'))).toEqual(['new', 'full']);
  expect(hear(sap(sdp({ id: 1, version: 2 })))).toBe('changed');
  expect(groups()).toEqual(['239.1.0.1', '239.1.0.3', '239.1.1.1']);
});

test('what the table had no room for gets in with a later repeat', () => {
  const { hear, time, groups } = listening({ tableLimits: { ...LIMITS, sap: { all: 1, each: 1 } } });
  expect([hear(REAL.ffmpegOne), hear(REAL.ffmpegTwo), hear(REAL.ffmpegOneDeleted)]).toEqual([
    'new',
    'full',
    'deleted',
  ]);
  time.run(5);
  expect([hear(REAL.ffmpegTwo), groups()]).toEqual(['repeated', ['239.69.1.2']]);
});

test('a flood gets a small part of each second, and stops neither repeats nor, from one address, others', () => {
  const { hear, time, listener } = listening({ cost: 0.011 });
  for (let n = 0; n < 100; n++) hear(numbered(n));
  expect(listener.packets).toMatchObject({ new: 3, busy: 97 });
  for (let n = 0; n < 100; n++) hear(numbered(n), `10.0.1.${n}`);
  expect(listener.packets.new).toBe(10);
  expect(hear(numbered(0))).toBe('repeated');
  time.run(1);
  expect(hear(numbered(50))).toBe('new');
});

test('what was heard on an interface goes with it', () => {
  const { hear, listener, all } = listening();
  hear(REAL.ffmpegOne);
  hear(REAL.ffmpegTwo, '10.0.0.2', 'eth1');
  listener.keepOnly(['eth1']);
  expect(all()).toMatchObject([{ name: 'two', where: 'eth1' }]);
});

test('the groups are the well-known ones, that of each scope and the configured ones', () => {
  const scopes = [
    ...DEFAULT_SCOPES,
    ...['239.16.32.0/23', '233.1.1.0/24', 'ff14::/16', 'ff35::/64'].map(parseRange),
  ];
  const configured = ['239.255.0.9', '224.0.0.56'].map(parseAddress);
  expect(sapGroups(scopes, configured).map(formatAddress).join(' ')).toBe(
    '224.2.127.254 239.195.255.255 239.255.255.255 224.0.0.56 224.0.0.255 ff02::2:7ffe ff05::2:7ffe ff08::2:7ffe ff0e::2:7ffe 239.16.33.255 ff04::2:7ffe 239.255.0.9',
  );
});

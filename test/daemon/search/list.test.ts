import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get as httpGet } from 'node:http';
import { json, text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatAddress } from '../../../src/address/text.js';
import { LEASES, leaseRows } from '../../../src/cli/mascctl/show/leases.js';
import { streamText } from '../../../src/cli/mascctl/show/streams.js';
import { columns, LongTable } from '../../../src/cli/table.js';
import { Search } from '../../../src/leases/search/search.js';
import { fold, Needle } from '../../../src/leases/search/text.js';
import { run, scriptOf } from '../../support/lab.js';
import { PLANT, scattered, site } from './site.js';

const [CAMERA, GREEK] = ['Caméra  Straße', 'ΟΔΟΣ 한국'];
const hasText = (text) => (lease) => Search.of(text).fitsLease(lease);
const ALL = ['pair', CAMERA, GREEK, 'stray', 'six'];

test('a search finds any part of what people said, however it is spelt, and none of the packing', async () => {
  const { names, get } = await site(PLANT);
  const [{ id }] = await get('leases', { q: 'six' });
  for (const [query, expected] of [
    [undefined, ALL],
    [{ q: '', within: '', label: '', state: '', limit: '', after: '', _: '1' }, ALL],
    ...['CAMERA STRASSE', 'me\u0301ra', 'ｃａｍ', 'zurich', 'NOTE', '"b" c\\'].map((q) => [{ q }, [CAMERA]]),
    ...['οδος', '한국'.normalize('NFD')].map((q) => [{ q }, [GREEK]]),
    ...['blu', 'lodz', '10.0.0.7', '.200.', 'rtp://@239.1.200.1:5004'].map((q) => [{ q }, ['pair']]),
    ...['8000:A', 'ff15:0::8000:a', id.toUpperCase()].map((q) => [{ q }, ['six']]),
    ...['[', '{', ',', 'null', '":"', '\\n', 'siteoslo', '00ab', '\u0301', '.*'].map((q) => [{ q }, []]),
    [{ q: '239.1.10.2' }, [CAMERA, GREEK]],
    [{ q: '192.0.2' }, ['stray']],
    [{ within: '239.1.200.1' }, ['pair']],
    [{ within: '239.1.10.0/24', q: 'audio' }, [GREEK]],
    [{ label: 'site' }, ['pair', CAMERA]],
    [{ label: 'site=zurich' }, [CAMERA]],
    [{ label: 'note=a "b" c\\d' }, [CAMERA]],
    [{ label: 'site=Osl' }, []],
    [{ label: 'Oslo' }, []],
    [{ label: ['site', 'site=lodz'] }, ['pair']],
    [{ label: ['note', 'site=lodz'] }, []],
    [{ state: 'lost' }, ['stray']],
  ])
    expect.soft(await names(query), JSON.stringify(query)).toEqual(expected);
  await expect(names({ state: 'gone' })).rejects.toThrow('state: expected active, future, suspended or lost');
  await expect(names({ limit: 0 })).rejects.toThrow('limit: expected a number of leases');
  await expect(names({ q: 'x'.repeat(1025) })).rejects.toThrow('q: expected at most 1024');
  await expect(names({ after: 'beef' })).rejects.toThrow('no lease has the ID "beef"');
});

test('a search finds labels, prefixes, patterns, ports and streams as they are written', async () => {
  const { names } = await site(PLANT);
  for (const [texts, expected] of [
    [['site=Oslo', 'SITE = osl', 'ite=lodz', 'site="oslo"', 'site=Oslo, site=Łódź'], ['pair']],
    [['site=zurich', 'note=a "b"'], [CAMERA]],
    [['site='], ['pair', CAMERA]],
    [['site="Osl"', 'site=slo', 'sit=Oslo', 'note=Oslo', 'site=Oslo, note=a', 'site=""'], []],
    [
      ['239.1.10.0/24', '239.1.10/24', '239.1.10.9/24', '239.1.10.*', '239.*.10.x'],
      [CAMERA, GREEK],
    ],
    [['239.1.10.0-239.1.10.19', '239.1.10.2/32', '*.*.*.2'], [CAMERA]],
    [
      ['239.1.*', '239.1.*.*'],
      ['pair', CAMERA, GREEK],
    ],
    [['239/8'], ['pair', CAMERA, GREEK, 'stray']],
    [['ff15::/16', 'ff15::8000:*', '[ff15::8000:a]:5004', 'ff15::8000:a port 5004'], ['six']],
    [['10.0.0.0/8', '10.0.*', '5004', ':5006', 'port 5004', '239.1.9.1:9'], ['pair']],
    [['192.0.2.0/24'], ['stray']],
    [['500', '50040', '239.3.*', '1.10.*', '239.1.0.0/33', '0/1', '11.0.0.0/8', '*'], []],
  ])
    for (const q of texts) expect.soft(await names({ q }), q).toEqual(expected);
});

test('every name, label, address and stream that is printed finds its lease', async () => {
  const labels = { 'a=b': ' c, "d" ', empty: '', long: 'x, y'.repeat(20), path: 'C:\\x41' };
  const odd = { at: ['239.1.7.1', '239.1.7.2', '239.1.7.9'], name: 'tab\there\u202e!', labels };
  const { rig, get, names } = await site([...PLANT, odd]);
  const cellsOf = (row) => row.map((cell) => columns([[cell]]).trim()).filter(Boolean);
  for (const lease of await get('leases')) {
    const listed = LEASES.rows(lease, rig.now).flatMap((row) => cellsOf(row.toSpliced(5, 2)));
    const streams = lease.streams.map((stream) => streamText({ ...stream, name: null, labels: {} }, {}));
    for (const q of [...listed, ...streams]) expect.soft(await names({ q }), q).toContain(lease.name);
  }
});

test("the Link of each page leads to the next, also behind a proxy's sub-path", async () => {
  const { socket } = await site(scattered(25));
  const seen = [];
  for (let url = new URL('http://proxy.example/tools/mascd/v1/leases?q=n1&limit=4'); url; ) {
    expect(url.pathname).toBe('/tools/mascd/v1/leases');
    const [answer] = await once(httpGet({ socketPath: socket, path: `/v1/leases${url.search}` }), 'response');
    seen.push(...(await json(answer)).map(({ name }) => name));
    const next = /^<(.*)>; rel="next"$/.exec(answer.headers.link)?.[1];
    url = next && new URL(next, url);
  }
  expect(seen).toEqual(['n1', ...Array.from({ length: 10 }, (_, n) => `n1${n}`)]);
});

test('the quick ways to match agree with the plain ones', () => {
  const unit = fc.constantFrom(...'aAbé\u0301ßs \n"\\,\0😀𝐚');
  const words = (maxLength) => fc.string({ unit, maxLength });
  const agree = fc.property(words(4), fc.array(words(10)), (part, texts) => {
    const has = (whole) => fold(part) !== '' && fold(whole).includes(fold(part));
    const needle = new Needle(part);
    expect(texts.map((whole) => needle.isIn(whole))).toEqual(texts.map(has));
    expect(needle.isInStringsOf(JSON.stringify([texts, null]))).toBe(texts.some(has));
  });
  fc.assert(agree, { seed: 2909, numRuns: 1000 });
  const signs = (maxLength) => fc.string({ unit: fc.constantFrom(...'aA =.*[(|\\'), maxLength });
  const inAscii = fc.property(signs(3), signs(20), (part, whole) => {
    expect(new Needle(part).isIn(whole)).toBe(fold(part) !== '' && fold(whole).includes(fold(part)));
  });
  fc.assert(inAscii, { seed: 2909, numRuns: 1000 });
  const digits = fc.string({ unit: fc.constantFrom(...'0123.'), minLength: 1, maxLength: 4 });
  const octet = fc.constantFrom(0, 1, 2, 10, 12, 123, 201, 230);
  const inAddress = fc.property(digits, fc.tuple(octet, octet, octet), (part, [b, c, d]) => {
    const address = 0xe8000000 + (b << 16) + (c << 8) + d;
    expect(hasText(part)({ id: '', addresses: [address] })).toBe(formatAddress(address).includes(part));
  });
  fc.assert(inAddress, { seed: 2909, numRuns: 500 });
  const six = [1n, 0n, 0x10n, 0xa00n, 0x10000n, 0x1000an].map((low) => (0xff15n << 112n) + low);
  for (const part of ['::', '::1', ':0', '0', '::a00', '5::1:a', ':::']) {
    const has = hasText(part);
    expect(six.filter((address) => has({ id: '', addresses: [address] }))).toEqual(
      six.filter((address) => formatAddress(address).includes(part)),
    );
  }
});

test('pages are in order, and repeat and skip nothing while leases come and go', async () => {
  const { rig, get, names, forgetPages } = await site(scattered(9000));
  const sorted = Array.from({ length: 9000 }, (_, n) => `n${n}`);
  expect(await names()).toEqual(sorted);
  const seen = [];
  let after = '';
  for (const [turn, limit] of [1, 7, 2047, 2048, 4200, 1000].entries()) {
    const page = await get('leases', { limit, after });
    seen.push(...page.map(({ name }) => name));
    after = page.at(-1).id;
    await rig.engine.release({ id: after });
    if (turn === 2) forgetPages();
    // Its ID comes back on another address, as a MADCAP client's may.
    if (turn === 3) await rig.request({ id: after, name: 'late', addresses: [0xef01ff01] });
  }
  expect(seen).toEqual([...sorted, 'late']);
  expect(await names({ after: '239.1.0.3', limit: 2 })).toEqual(['n4', 'n5']);
});

test('tables show streams and labels, and escape them', async () => {
  const { rig, get } = await site(PLANT);
  const leases = await get('leases', { label: 'site' });
  const table = new LongTable(LEASES.headings);
  const lines = table.add(leases.flatMap((lease) => LEASES.rows(lease, rig.now))) + table.flush();
  expect(lines.split('\n').map((line) => line.split(/ {2,}/).join('|'))).toEqual([
    'ADDRESSES|NAME|PORT|SOURCE|STATE|TIME LEFT|ID|LABELS',
    '239.1.9.1, 239.1.200.1|pair|active|1h|00ab00000002|site=Oslo',
    '|239.1.9.1|red|5004|10.0.0.7',
    '|239.1.9.1|audio|5006|site=Łódź',
    '|239.1.200.1|blue|5004',
    '239.1.10.2|Caméra|Straße|active|1h|00ab00000001|Site=Zürich, note="a \\"b\\"\\x0ac\\\\d"',
    '',
  ]);
  expect(columns(leaseRows(leases[0], rig.now))).toMatch(
    /Labels +site=Oslo\nStreams +239.1.9.1:5004 from 10.0.0.7 {2}red\n +239.1.9.1:5006 {2}audio {2}site=Łódź\n/,
  );
  expect(
    columns([
      ['한국', 1],
      ['e\u0301', 2],
    ]),
  ).toBe('한국  1\ne\u0301     2');
});

test('a long table names a column that turns up late', () => {
  const table = new LongTable(['A', 'B']);
  expect(table.add(Array(1000).fill(['a', '']))).toBe(`A\n${'a\n'.repeat(1000)}`);
  expect(table.add([['a', 'b']])).toBe('\nA  B\na  b\n');
});

test('mascctl streams a long list, says when it is cut, and ends quietly when its reader does', async () => {
  const { socket } = await site(scattered(5000));
  const words = ['--socket', socket, 'show', 'leases'];
  const leftEarly = async (...more) => {
    const child = spawn(process.execPath, [scriptOf('mascctl'), ...words, ...more]);
    child.stdout.once('data', () => child.stdout.destroy());
    const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, 'close')]);
    return { status, stderr };
  };
  const [whole, cut, ...left] = await Promise.all([
    run('mascctl', ...words),
    run('mascctl', ...words, 'N1', '--limit', '2', '--json'),
    leftEarly(),
    leftEarly('--json'),
  ]);
  expect(whole.stdout.match(/(?<= )n\d+/g)).toEqual(Array.from({ length: 5000 }, (_, n) => `n${n}`));
  expect(JSON.parse(cut.stdout).map(({ name }) => name)).toEqual(['n1', 'n10']);
  expect(cut.stderr).toBe('There are more than these 2. Raise --limit, or add --after 239.1.0.10.\n');
  expect(left).toEqual(Array(2).fill({ status: 0, stderr: '' }));
});

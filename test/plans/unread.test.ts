import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatAddress } from '../../src/address/text.js';
import { PlanError } from '../../src/plans/plan.js';
import { read, rowsXml, workbook } from './plans.js';

/** For each format, its first lines, how it writes a stream, and its last lines. */
const FORMATS = {
  csv: [['Name,Group,Note'], (name, group) => `${name},${group},`],
  list: [[], (name, group) => `${name},rtp://${group}:5000`],
  words: [[], (name, group) => `${name} ${group}`],
  markdown: [['|Name|Group|', '|--|--|'], (name, group) => `|${name}|\`${group}\`|`],
  fields: [[], (name, group) => `name="${name}",url="igmp://${group}:5000"`],
  mroute: [[], (_, group) => `(*, ${group}), 00:10:00/stopped, flags: S`],
  m3u: [['#EXTM3U'], (name, group) => `#EXTINF:-1,${name}\nudp://@${group}:5000`],
  sdp: [[], (name, group) => `v=0\ns=${name}\nm=video 5000 RTP/AVP 96\nc=IN IP4 ${group}/32`],
  xspf: [
    ['<playlist><trackList>'],
    (name, group) => `<track><title>${name}</title><location>udp://@${group}:5000</location></track>`,
    ['</trackList></playlist>'],
  ],
};
const STRAYS = [
  ...Object.values(FORMATS).map(
    ([, write]) =>
      (group) =>
        write('stray', group),
  ),
  ...[
    '# @',
    '#EXTVLCOPT:@',
    'a=rtcp:5 IN IP4 @',
    'x,,was @',
    'x，@',
    'x:@.',
    'x_@_y',
    'Name,Group @',
    '@',
  ].map((shape) => (group) => shape.replace('@', group)),
];

test.each([...Object.keys(FORMATS), 'xlsx'])('no group in %s is passed over in silence', async (format) => {
  const [head, write, tail = []] = FORMATS[format] ?? FORMATS.csv;
  const strays = fc.array(fc.tuple(fc.nat(9), fc.constantFrom(...STRAYS)), { minLength: 1, maxLength: 3 });
  let warned = 0;
  const property = fc.asyncProperty(fc.integer({ min: 2, max: 6 }), strays, async (count, extra) => {
    const parts = [
      ...head,
      ...Array.from({ length: count }, (_, n) => write(`s${n}`, `239.9.0.${n}`)),
      ...tail,
    ];
    for (const [n, [at, stray]] of extra.entries()) parts.splice(at, 0, stray(`239.8.0.${n}`));
    const lines = parts.join('\n').split('\n');
    const rows = lines.map((line) => line.replaceAll('<', '&lt;').split(','));
    const file = format === 'xlsx' ? workbook({ Plan: rowsXml(rows) }) : lines.join('\n');
    const plan = await read(file).catch((error) => error);
    if (plan instanceof Error) return void expect(plan).toBeInstanceOf(PlanError);
    const imported = plan.streams.map(({ address }) => formatAddress(address));
    for (const [index, line] of lines.entries()) {
      const group = /239\.\d\.0\.\d/.exec(line)?.[0];
      if (!group || imported.includes(group) || plan.refused.some((it) => it.line === index + 1)) continue;
      expect(plan.warnings[0]).toContain(`${group} (line ${index + 1})`);
      warned++;
    }
  });
  await fc.assert(property, { seed: 22, numRuns: 60 });
  expect(warned).toBeGreaterThan(0);
});

test('the warning names 50 groups and counts the rest', async () => {
  const comments = Array.from({ length: 60 }, (_, n) => `# ff15::${n + 1}`);
  const { warnings } = await read(['a,239.9.0.1', ...comments].join('\n'));
  expect(warnings).toEqual([expect.stringMatching(/^60 groups .*: ff15::1 \(line 2\), .* and 10 more$/)]);
});

test('a file with groups of which none is read is refused whole', async () => {
  await expect(read('Name,Note\na,was 239.9.0.1')).rejects.toThrow('239.9.0.1 (line 2)');
  await expect(read('a,239.9.0.1\nv=0\n')).rejects.toThrow('239.9.0.1 (line 1)');
});

import { expect, test } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { mapSvg } from '../../../src/cli/mascctl/map/svg.js';
import { mapText } from '../../../src/cli/mascctl/map/text.js';
import { survey } from '../../../src/daemon/services/observe/survey.js';

const holder = (prefix, domain, more = {}) => ({
  ...parsePrefix(prefix),
  domain,
  expires: 1000,
  pending: false,
  deprecated: false,
  ...more,
});
const mapOf = (pool, holders, lapsed = []) => ({
  domain: 1,
  omitted: 0,
  spaces: [{ kind: 'pool', ...survey(parsePrefix(pool), holders, 1, [], lapsed) }],
});
const plain = { colour: false, width: 50 };

test('every state has its own sign, and renewals and growth are drawn once', () => {
  const map = mapOf('239.0.0.0/20', [
    holder('239.0.0.0/23', 1, { pending: true }),
    holder('239.0.0.0/24', 1),
    holder('239.0.0.0/23', 1),
    holder('239.0.2.0/24', 2),
    holder('239.0.2.0/24', 2, { deprecated: true, expires: 2000 }),
    holder('239.0.4.0/23', 3),
    holder('239.0.5.0/24', 4),
    holder('239.0.8.0/22', 5, { pending: true }),
    holder('239.0.15.255/32', 6),
  ]);
  expect(mapText(map, plain).split('\n').slice(0, 8)).toEqual([
    'Pool 239.0.0.0/20 (4096 addresses, 56.2% taken)',
    '  all              ██~·XX··????···▒',
    '  239.0.0.0/23     ██··············  1 (ours)',
    '  239.0.2.0/24     ··~·············  2, deprecated',
    '  239.0.4.0/23     ····XX··········  3, clashed',
    '  239.0.5.0/24     ·····X··········  4, clashed',
    '  239.0.8.0/22     ········????····  5, pending',
    '  239.0.15.255/32  ···············▒  6',
  ]);
  expect(mapText(map, { ...plain, colour: true })).toContain('\x1b[31mX');
});

test('the last address of a large IPv6 pool is visible', () => {
  const map = mapOf('ff1e::/16', [holder(`ff1e${':ffff'.repeat(7)}/128`, 2)]);
  expect(mapText(map, plain)).toMatch(/2\^112 addresses, under 0.1% taken.*\/128 {2}·{15}▒ {2}2/s);
  expect(mapSvg(map)).toMatch(/width="6" height="12" fill="#7fb2e5"/);
});

test('100,000 holders give a small map that counts them all and lists our own', () => {
  const first = holder('239.0.0.0/28', 2);
  const holders = Array.from({ length: 100_000 }, (_, n) => ({
    ...first,
    address: first.address + 16 * n,
    domain: 100_000 - n,
  }));
  const map = mapOf('239.0.0.0/8', holders);
  const [{ taken, holdings, rest }] = map.spaces;
  expect([taken, holdings.length + rest.holdings, holdings.at(-1).domain]).toEqual([1_600_000, 100_000, 1]);
  expect(rest.slices.reduce((sum, fill) => sum + fill * 65_536, 0)).toBe(rest.holdings * 16);
  expect(mapSvg(map).length).toBeLessThan(30_000);
});

test('text stays text in the SVG', () => {
  expect(mapSvg({ domain: '<a>&', spaces: [], omitted: 0 })).toContain('domain &#60;a&#62;&#38; sees');
});

test('lapsed space is never drawn as free, and is counted apart from what is taken', () => {
  const lapse = (prefix, domain) => ({ ...parsePrefix(prefix), domain, since: 1000 });
  const small = Array.from({ length: 64 }, (_, n) => lapse(`239.0.8.${4 * n}/30`, 3));
  const map = mapOf('239.0.0.0/20', [holder('239.0.2.0/24', 4)], [lapse('239.0.2.0/23', 2), ...small]);
  map.lapsedOutside = [{ prefix: '239.9.0.0/24', domain: 1 }];
  expect(map.spaces[0]).toMatchObject({
    taken: 256,
    holdings: [{ domain: 4 }],
    lapsed: { addresses: 512, rest: { holdings: 33 } },
  });
  const text = mapText(map, plain);
  expect(text).toMatch(/6.2% taken, 12.5% lapsed\)\n +all +··▒!····!·······\n/);
  expect(text).toMatch(/239.0.2.0\/23 +··!!·+ +2, lapsed\n/);
  expect(text).toMatch(/33 more +·+!·+ +lapsed\n/);
  for (const picture of [text, mapSvg(map)])
    expect(picture).toContain('239.9.0.0/24 has lapsed, and is kept for 1 (ours).');
  expect(mapSvg(map)).toContain('fill="url(#barred)"');
});

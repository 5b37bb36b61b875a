import { expect, test } from 'vitest';
import { covers, overlaps, prefixAt } from '../../src/address/prefix.js';
import { parseAddress, parsePrefix } from '../../src/address/text.js';
import { otherDomainOf } from '../../src/masc/foreign.js';
import { Role } from '../../src/masc/wire/claim.js';
import { cover, uncovered, wayOf } from '../../src/plans/cover.js';
import { Pace } from '../../src/time/slices.js';

const HOLDERS = [
  { ...parsePrefix('226.0.0.0/16'), domain: 9, role: Role.PARENT },
  { ...parsePrefix('226.0.7.0/25'), domain: 2, role: Role.SIBLING },
  { ...parsePrefix('226.0.12.0/24'), domain: 1, role: Role.INTERNAL, parent: 9 },
];
const LAPSED = [
  { ...parsePrefix('226.0.9.0/24'), domain: 3, role: Role.SIBLING, parent: 9 },
  { ...parsePrefix('226.0.10.0/24'), domain: 1, role: Role.INTERNAL, parent: 9 },
  { ...parsePrefix('226.0.12.0/23'), domain: 3, role: Role.SIBLING, parent: 9 },
];
const among = (all) => (target) =>
  all.filter((it) => overlaps(it, typeof target === 'object' ? target : prefixAt(target)));
const daemon = {
  config: { masc: { domain: 1, pools: [parsePrefix('225.0.0.0/16')], exclude: [], peers: [] } },
  node: {
    outlook: () => ({ pools: ['225.0.0.0/16', '226.0.0.0/8'].map(parsePrefix) }),
    holders: among(HOLDERS),
    lapsed: among(LAPSED),
  },
};
const covering = (groups) =>
  new Pace(() => 0, queueMicrotask).run(cover(groups.map(parseAddress), wayOf(daemon)));

test("lapsed space is its holder's, unless it is this domain's or has been won since", async () => {
  const groups = ['226.0.9.1', '226.0.10.1', '226.0.12.1', '226.0.13.1'];
  const kept = { domain: 3, isClash: false };
  expect(groups.map((text) => otherDomainOf(daemon, parseAddress(text)))).toEqual([
    kept,
    undefined,
    undefined,
    kept,
  ]);
  expect(await covering(groups.slice(0, 2))).toEqual([{ prefix: '226.0.10.0/24', via: 'claim' }]);
});

test('space that MASC shares out is to be claimed, around what others hold, and any other to be listed', async () => {
  const groups = [
    '233.252.0.7',
    '233.252.1.9',
    '225.0.3.1',
    '226.0.7.200',
    '226.0.7.130',
    '225.1.0.1',
    'ff3e::8000:1',
  ];
  expect((await covering(groups)).map(({ prefix, via }) => `${via} ${prefix}`)).toEqual([
    'claim 225.0.3.0/24',
    'leases.ranges 225.1.0.0/24',
    'claim 226.0.7.128/25',
    'leases.ranges 233.252.0.0/23',
    'leases.ranges ff3e::8000:0/120',
  ]);
  expect(['226.0.7.1', '226.0.8.1'].map((text) => otherDomainOf(daemon, parseAddress(text)))).toEqual([
    { domain: 2, isClash: false },
    undefined,
  ]);
});

test.for([
  ['in a pool that no parent offers', '226.1.0.1', ['226.0.0.0/8'], 'no parent offers it'],
  ['while the pools are not known', '233.252.0.7', ['226.0.0.0/16'], "has not learnt its parent's pools"],
])('no range is advised %s', async ([, group, pools, warning]) => {
  const child = { ...daemon, node: { ...daemon.node, outlook: () => ({ pools: pools.map(parsePrefix) }) } };
  const [pace, groups] = [new Pace(() => 0, queueMicrotask), [parseAddress(group)]];
  expect(await pace.run(cover(groups, wayOf(child)))).toEqual([]);
  expect(await pace.run(uncovered(groups, [], child))).toEqual([expect.stringContaining(warning)]);
});

test('scattered groups get a few prefixes, which cover them all', async () => {
  const groups = Array.from({ length: 500 }, (_, at) => `232.${(at * 7) % 200}.${(at * 13) % 256}.1`);
  const prefixes = (await covering(groups)).map(({ prefix }) => parsePrefix(prefix));
  expect(prefixes).toHaveLength(8);
  expect(groups.filter((text) => !prefixes.some((it) => covers(it, prefixAt(parseAddress(text)))))).toEqual(
    [],
  );
});

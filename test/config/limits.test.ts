import { expect, test } from 'vitest';
import { parseScenario } from '../../src/simulator/file/load.js';
import { BASE, parse, problemsOf } from './support.js';

const many = (length, item) => Array.from({ length }, (_, index) => item(index)).join(', ');

test.each([
  ['at most 1024 characters', `state-dir: ${'x'.repeat(1025)}`],
  ['at most 100000 keys and items', `peers: [${`[${','.repeat(4000)}],`.repeat(26)}]`],
  ['at most 255 scopes', `scopes: [${many(256, (n) => `range: 239.1.${n}.0/24`)}]`],
  ['at most 16 names', `scopes: [{range: 239.1.0.0/24, names: {${many(17, (n) => `en-${n}: x`)}}}]`],
  ['1 to 255 bytes', `scopes: [{range: 239.1.0.0/24, name: ${'é'.repeat(128)}}]`],
  ['from 1 to 4096', 'leases: {max-addresses: 4097}'],
  ['from 1 to 8000000', 'leases: {max-leases: 8000001}'],
  ['addresses from 1 to 8000000', 'leases: {max-total-addresses: 8000001}'],
])('a config is told: %s', (message, text) => {
  expect(() => parse(BASE + text)).toThrow(message);
});

test.each([
  ['list', `exclude: [${'x,'.repeat(400_000)}]`],
  ['mapping', 'a: 1\n'.repeat(200_000)],
])('a huge %s is refused whole, not item by item', (_, text) => {
  expect(problemsOf(BASE + text)).toEqual([expect.stringContaining('expected at most 4096 items')]);
});

test('a list at the limit is read, with comments and a last comma', () => {
  for (const text of [`[${'239/8,'.repeat(4096)}]`, `\n${'  # a\n\n  - 239/8 # b\n'.repeat(4096)}  # c\n`])
    expect(parse(`${BASE}exclude: ${text}`).masc.exclude).toHaveLength(4096);
});

test.each([`exclude: [${'x,'.repeat(101)}]`, ']\n'.repeat(400_000)])(
  'only 100 problems are listed (%#)',
  (text) => {
    expect(problemsOf(BASE + text).slice(100)).toEqual([expect.stringContaining('more problems follow')]);
  },
);

const loaded = (load) => `domains: [{name: a, load: {addresses: 1, ${load}}}]`;

test.each([
  ['to 3650d', 'domains: [name: a]', '3651d'],
  ['from 1 to 26', 'domains: [{name: a, nodes: 27}]'],
  [
    'at most 16 parents',
    `domains: [{name: T, count: 17}, {name: a, parents: [${many(17, (n) => `T${n + 1}`)}]}]`,
  ],
  ['at most 1000', `domains: [name: a]\nfaults: [${many(1001, () => '{at: 1d, clock: a, step: 1s}')}]`],
  ['at most 2000000 requests', loaded('lifetime: 1s, every: 1s')],
  ['at most 4096 blocks', loaded('lifetime: 10d, every: 1m')],
])('a scenario is told: %s', (message, text, duration = '30d') => {
  expect(() => parseScenario(`duration: ${duration}\npools: 239.0.0.0/8\n${text}`, 's.yaml')).toThrow(
    message,
  );
});

import { expect, test } from 'vitest';
import { parseAddress } from '../../src/address/text.js';
import { cautionsAbout } from '../../src/config/cautions.js';
import { parseConfig } from '../../src/config/load.js';

const parse = (text) => parseConfig(`domain: 1\nnode: 7\n${text}`, 'a.yaml');
const INTERNAL = 'peers: [{address: 192.0.2.2, role: internal}]\n';

test.each([
  [`${INTERNAL}leases: {ranges: 239.1.0.0/16}`, 'could each lease the same address'],
  [`${INTERNAL}madcap: {listen: 127.0.0.1}`, 'could each lease the same address'],
  ['leases: {shares: [1, 2]}', "this node's among them"],
  ['leases: {shares: [7, 7]}', 'each node once'],
  ['leases: {shares: [7, 8], database: "postgresql://db/x"}', 'either database or shares'],
  ['leases: {ranges: 239.1.0.9-239.1.0.1}', 'lower address first'],
  ['leases: {ranges: 10.0.0.0/8}', 'expected a multicast'],
  ['scopes: [{range: 239.1.0.0/16, inside: nowhere}]', 'the name of another scope'],
  ['scopes: [{range: 239.1.0.0/16}, {range: 239.1.0.0/17}]', 'Scope ID'],
  ['scopes: [{range: 239.1.0.0/16, names: {"not a tag": x}}]', 'language tag'],
])('%j is refused', (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test('ranges in a pool are allowed with a caution, so that a site with leases can become a parent', () => {
  const cautions = (pools) => cautionsAbout(parse(`pools: ${pools}\nleases: {ranges: 239.0.0.0/9}`));
  expect(cautions('239.1.0.0/16')).toEqual([expect.stringContaining('overlaps the pool 239.1.0.0/16')]);
  expect(cautions('239.192.0.0/14')).toEqual([]);
});

test('a database URL is never repeated in an error', () => {
  expect(() => parse('leases: {database: "mysql://u:secret@db/x"}')).toThrow(/^(?!.*secret).*postgresql:/s);
});

test('a node with internal peers leases only with a share or a database', () => {
  expect(parse(INTERNAL).leases.disabled).toMatch(/same address/);
  const { share, disabled } = parse(`${INTERNAL}leases: {shares: [9, 7, 3]}`).leases;
  expect([share, disabled]).toEqual([{ index: 1, count: 3 }, undefined]);
});

test('scopes nest transitively, and their first name is the default', () => {
  const [room] = parse(`scopes:
  - {range: 239.255.0.0/16, names: {fr: Salle, en: Room}, inside: Site, ttl: 8}
  - {range: 239.192.0.0-239.195.255.255, name: Site, inside: Firm}
  - {range: 239.0.0.0/10, name: Firm}`).scopes;
  expect(room).toMatchObject({ ttl: 8, inside: ['239.192.0.0', '239.0.0.0'].map(parseAddress) });
  expect(room.names.map(({ language, isDefault }) => [language, isDefault])).toEqual([
    ['fr', true],
    ['en', false],
  ]);
});

import { expect, test } from 'vitest';
import { formatAddress } from '../../src/address/text.js';
import { BASE, parse, problemsOf } from './support.js';

const sap = (groups) => `${BASE}sap: {interfaces: eth0, groups: ${groups}}\n`;
const many = (count) => `[${Array.from({ length: count }, (_, n) => `239.255.0.${n}`)}]`;

test('sap.groups takes one group or a list, of either family', () => {
  const groupsOf = (source) => parse(source).sap.groups.map(formatAddress);
  expect(groupsOf(`${BASE}sap: {interfaces: eth0}\n`)).toEqual([]);
  expect(groupsOf(sap('239.255.0.9'))).toEqual(['239.255.0.9']);
  expect(groupsOf(sap('[224.0.0.57, "ff15::9"]'))).toEqual(['224.0.0.57', 'ff15::9']);
  expect(groupsOf(sap(many(64)))).toHaveLength(64);
});

test.each([
  ['192.0.2.1', 'a multicast group'],
  ['"ff00::9"', 'a multicast group'],
  ['239.255.0.0/24', 'without a port or a prefix length'],
  ['"239.255.0.9:9875"', 'without a port or a prefix length'],
  ['239.255.0.999', '239.255.0.999'],
  [many(65), 'at most 64 groups'],
])('sap.groups refuses %s', (groups, words) => {
  expect(problemsOf(sap(groups))).toEqual([expect.stringContaining(words)]);
});

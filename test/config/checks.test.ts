import { expect, test } from 'vitest';
import { BASE, parse, problemsOf } from './support.js';

const peers = (...items) => `peers: [${items.map((item) => `{${item}}`).join(', ')}]`;
const CHILD = 'address: 192.0.2.3, role: child, domain: 3';
const PARENT = 'address: 192.0.2.4, role: parent, domain: 4';
const SIBLING = 'address: 192.0.2.5, role: sibling, domain: 5';
const INTERNAL = 'address: 192.0.2.6, role: internal';

test('bad values and values that do not fit together are all reported at once, in place', () => {
  const source = `domain: 1
pols: 239/8
exclude: [239.192.1.0/14]
timers:
  claim-lifetime: 1h
  hold-time: 2
peers:
  - address: 2001:db8::1
    role: uncle
  - address: 2001:DB8:0::1
    role: child
`;
  expect(problemsOf(source)).toEqual([
    '1:1: node: expected a number (64512, AS64512, 1.10) or an address, got nothing',
    '2:1: unknown key "pols"; did you mean "pools"?',
    '3:11: exclude: 239.192.1.0/14 has host bits set; did you mean 239.192.0.0/14?',
    expect.stringMatching(/^5:19: claim-lifetime: 1h is too short to renew within/),
    '6:14: hold-time: expected 0, or a duration in whole seconds from 3s to 65535s, got "2"',
    '9:11: role: expected internal, child, sibling or parent, got "uncle"',
    '10:5: domain: expected the domain of this child',
    '10:14: address: duplicate peer 2001:db8::1; expected each address once',
  ]);
  expect(() => parse(source)).toThrow(/^(\/etc\/mascd\/a\.yaml:\d+:\d+: .+(\n|$)){8}$/);
});

test.each([
  ['pools: 10/8\ndemand: [{addresses: 1}]', 'expected a multicast prefix'],
  ['pools: [239.1/16, 239/8]', '239.1.0.0/16 lies in 239.0.0.0/8'],
  ['demand: [{addresses: 1}]', 'no space to claim from'],
  ['pools: 239/8\ndemand: [{for: local}]', 'either "addresses" or "prefix"'],
  ['pools: 239/8\ndemand: [{addresses: 1, prefix: 239/9}]', 'either "addresses" or "prefix"'],
  ['pools: 239/8\ndemand: [{prefix: 239/9, within: 239/8}]', 'only beside "addresses"'],
  ['pools: 239/8\ndemand: [{addresses: 1.024}]', 'plain digits'],
  ['pools: 239/8\ndemand: [{prefix: 238/9}]', 'inside one of the pools'],
  ['pools: 239/8\ndemand: [{prefix: 239/9}, {prefix: 239/10}]', 'no overlap'],
  ['pools: ff18::/16\ndemand: [{addresses: 1, within: }]', 'overlaps a pool'],
  ['pools: 239/24\ndemand: [{addresses: 257}]', 'at most 256'],
  [`demand: [{addresses: 257, within: 239/24}]\n${peers(PARENT)}`, 'at most 256'],
  ['pools: 239/8\nexclude: 239/24\ndemand: [{prefix: 239/16}]', 'not excluded'],
  ['timers: {waiting-period: 2, initiate-claim-delay: 1, claim-lifetime: 6}', 'too short to renew'],
  ['timers: {claim-lifetime: 15768001}', 'to 182d 12h'],
  ['timers: {waiting-period: 0}', 'from 1s'],
  ['timers: {idle-hold: 1500ms}', 'whole seconds'],
  ['timers: {hold-time: 65536}', '65535s'],
  ['listen: []', 'at least one'],
  ['listen: 2587', 'address:port'],
  ['listen: 127.0.0.1:65536', 'port from 1'],
  ['listen: [0.0.0.0, 127.0.0.1]', 'overlaps'],
  ['state-dir: ~/state', 'not expanded'],
  [`control-socket: ${'x'.repeat(100)}`, 'at most 107 bytes'],
  [peers('address: 192.0.2.3, role: child, domain: 1'), 'has the role internal'],
  [peers('address: 192.0.2.3, role: parent, domain: 0'), 'other than 0'],
  [peers(`${INTERNAL}, domain: 9`), 'expected the local domain'],
  [peers(`${INTERNAL}, node: 2`), "this node's own"],
  [peers(CHILD, 'address: "::ffff:192.0.2.3", role: internal'), 'duplicate peer 192.0.2.3'],
  [peers(`${CHILD}, name: a`, `${PARENT}, name: a`), 'duplicate peer a'],
  [peers(CHILD, 'address: 192.0.2.9, role: parent, domain: 3'), 'expected child, as for'],
  [peers('address: 239.0.0.1, role: internal'), 'unicast'],
  [peers('address: 0.0.0.0, role: internal'), 'one host'],
  [peers('address: fe80::1, role: internal'), 'with its interface'],
  [peers('address: 2001:db8::1%eth0, role: internal'), 'only on a link-local'],
  [peers(`${CHILD}, local-address: "::1"`), 'an IPv4 address'],
  [`listen: 192.0.2.3\n${peers(CHILD)}`, 'expected another node'],
  [`listen: ::1\n${peers(`${CHILD}, passive: true`)}`, 'could never connect'],
  [peers(`${CHILD}, parent: 4`), 'only for a sibling'],
  [peers(PARENT, `${SIBLING}, parent: 9`), 'domain of a parent peer'],
  [peers(`${CHILD}, policy: {min-size: 2, max-size: 1}`), 'no more than max-size'],
  [peers(`${SIBLING}, policy: {hard-quota: 1}`), 'only for a child'],
  [peers(`${PARENT}, policy: {refuse-third-party: true}`), 'child or sibling'],
])('%j has one problem: %s', (source, cause) => {
  expect(problemsOf(BASE + source)).toEqual([expect.stringContaining(cause)]);
});

test.each([
  `demand: [{addresses: 1}]\n${peers(INTERNAL)}`,
  `pools: 239/8\ndemand: [{prefix: 238/9}]\n${peers(PARENT)}`,
  peers(CHILD, 'address: 192.0.2.9, role: child, domain: 3'),
  peers(INTERNAL, `${SIBLING}, parent: 9`),
  peers('address: fe80::1%eth0, role: internal', 'address: fe80::1%eth1, role: internal'),
  'timers: {waiting-period: 1, initiate-claim-delay: 1, claim-lifetime: 5}',
  'timers: {claim-lifetime: 15768000}',
])('%j can work', (source) => {
  expect(problemsOf(BASE + source)).toEqual([]);
});

test('an identifier wider than 32 bits serves IPv6 space only', () => {
  const wide = 'domain: 1\nnode: 2001:db8::1\n';
  expect(parse(`${wide}pools: ff18::/16`).masc.node).toBe((0x20010db8n << 96n) + 1n);
  for (const space of ['pools: 239/8', `demand: [{addresses: 1}]\n${peers(PARENT)}`]) {
    expect(problemsOf(wide + space)).toEqual([expect.stringMatching(/^2:7: node: expected at most 32 bits/)]);
  }
});

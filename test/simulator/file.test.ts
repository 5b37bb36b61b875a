import { expect, test } from 'vitest';
import { loadScenario, parseScenario } from '../../src/simulator/file/load.js';
import { measure } from '../../src/simulator/report/measure.js';

const parse = (rest) => parseScenario(`duration: 30d\npools: 239.0.0.0/8\n${rest}`, 's.yaml');

test.each([
  ['starter', 9, 14],
  ['utilization', 210, 245],
  ['appendix-b', 8320, 8448],
])(
  '%s has %i nodes and %i links',
  (name, nodes, links) => {
    const scenario = loadScenario(`config/scenarios/${name}.yaml`);
    expect([scenario.nodes.length, scenario.links.length]).toEqual([nodes, links]);
  },
  30_000,
);

test('a partition can take the children along', () => {
  const { faults, nodes } = parse(`domains: [{name: T, count: 2, children: [name: C]}]
faults: [{at: 0, for: 1d, partition: T1, with-children: true}]`);
  expect(nodes.map(({ name }) => name)).toEqual(['T1', 'T1.C', 'T2', 'T2.C']);
  expect(faults).toMatchObject([{ kind: 'partition', links: [{ a: 'T1', b: 'T2' }] }]);
});

test('leases stay safe through the mistakes of the example', () => {
  const { ok, checks, holdings, levels } = measure(loadScenario('config/scenarios/mistakes.yaml'));
  expect(ok).toBe(true);
  expect(checks).toContainEqual(expect.objectContaining({ name: 'leased-once', result: 'passed' }));
  expect(holdings[0]).toMatchObject({ name: 'east', id: '65000' });
  expect(levels[0].steady.delegated).toBeGreaterThanOrEqual(512);
}, 30_000);

test('kept leases outlast the outages of the example', () => {
  const { checks } = measure(loadScenario('config/scenarios/outages.yaml'));
  expect(checks.filter(({ result }) => result !== 'passed')).toEqual([]);
  expect(checks.find(({ name }) => name === 'leased-once')).not.toHaveProperty('detail');
}, 30_000);

test("a reload of a domain's policy changes the settings of its parents", () => {
  const { faults } = parse(`domains: [{name: a, children: [{name: b, policy: {hard-quota: 64}}]}]
faults: [{at: 1d, reload: b, policy: {hard-quota: 256}}, {at: 2d, reload: b, policy: {}}]`);
  expect(faults.map(({ node, settings }) => [node, settings.peers[0].policy])).toEqual([
    ['a', { hardQuota: 256 }],
    ['a', {}],
  ]);
});

test('reloads add up in the order of time, and a copy has the identity of its original', () => {
  const { faults, nodes } = parse(`domains: [{name: a, timers: {clock-skew: 1m}, children: [name: b]}]
faults: [{at: 2d, renumber: a, id: 7}, {at: 1d, reload: a, timers: {waiting-period: 1h}}, {at: 3d, copy: b, as: c}]`);
  const timers = { clockSkew: 60, waitingPeriod: 3600, holdTime: 0 };
  expect(faults).toMatchObject([
    { node: 'a', settings: { domain: 64512, timers } },
    { node: 'a', settings: { domain: 7, timers } },
    { node: 'b', settings: { peers: [{ domain: 7 }] } },
    { node: 'c', settings: { peers: [{ domain: 7 }] } },
  ]);
  expect(nodes[2]).toMatchObject({ startsAt: 3 * 86400, settings: { domain: 64513, node: 2 } });
});

test.each([
  ['domains: [{name: a, pools: 238.0.0.0/8}]', 'inside the "pools"'],
  ['domains: [{name: a, timers: {waiting-period: 90d}}]', 'too short to renew'],
  ['domains: [name: a]\nfaults: [{at: 1d, reload: a}]', '"exclude" beside it'],
  ['domains: [name: a]\nfaults: [{at: 1d, restore: a, backup: 2d}]', 'a time before "at"'],
  ['domains: [name: a, name: b]\nfaults: [{at: 1d, copy: a, as: b}]', '"b" is taken'],
  ['domains: [name: a, name: b]\nfaults: [{at: 1d, renumber: a, id: 64513}]', '64513 is taken'],
  ['domains: [{name: a, parents: b}]', 's.yaml:3:30: parents: no domain or node is named "b"'],
  ['domains: [{name: a, parents: a}]', 'there is a loop above a'],
  ['domains: [name: a, name: a]', '"a" is taken'],
  ['domains: [{name: a, count: 9999, children: [{name: b, count: 9999}]}]', 'at most 20000 nodes'],
  ['domains: [{name: a, count: 400}]', 'at most 50000 links'],
  ['domains: [name: a]\nfaults: [{at: 1d, crash: a}]', 'for: expected beside "crash"'],
  ['domains: [name: a, name: b]\nfaults: [{at: 1d, forget: a}]', 'no "remove" has taken a away'],
  ['domains: [{name: a, ranges: 239.1.0.0/24}]', 'only beside "leases: true"'],
  ['domains: [name: a]\nfaults: [{at: 1d, reload: a, policy: {hard-quota: 4}}]', 'a domain with parents'],
  ['domains: [name: a]\nfaults: [{at: 40d, clock: a, step: 1h}]', 'before the run ends'],
])('refuses %j', (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

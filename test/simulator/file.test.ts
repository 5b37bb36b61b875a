import { expect, test } from 'vitest';
import { loadScenario, parseScenario } from '../../src/simulator/file/load.js';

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

test.each([
  ['domains: [{name: a, parents: b}]', 's.yaml:3:30: parents: no domain or node is named "b"'],
  ['domains: [{name: a, parents: a}]', 'there is a loop above a'],
  ['domains: [name: a, name: a]', '"a" is taken'],
  ['domains: [{name: a, count: 9999, children: [{name: b, count: 9999}]}]', 'at most 20000 nodes'],
  ['domains: [{name: a, count: 400}]', 'at most 50000 links'],
  ['domains: [name: a]\nfaults: [{at: 1d, crash: a}]', 'for: expected beside "crash"'],
  ['domains: [name: a]\nfaults: [{at: 40d, clock: a, step: 1h}]', 'before the run ends'],
])('refuses %j', (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

import { expect, test } from 'vitest';
import { loadScenario } from '../../src/simulator/file/load.js';
import { measure } from '../../src/simulator/report/measure.js';

test('Figure 1 of RFC 2909 converges', () => {
  const report = measure(loadScenario('config/scenarios/figure-1.yaml'));
  expect(report).toMatchObject({ nodes: 12, links: 17, ok: true });
  expect(report.checks.filter(({ result }) => result !== 'passed')).toEqual([]);
  expect(report.levels.map(({ steady }) => [steady.used, steady.lacking])).toEqual([
    [512, 0],
    [512, 0],
    [1792, 0],
  ]);
}, 30_000);

import { expect, test } from 'vitest';
import { reportText } from '../../src/cli/mascd/simulate/text.js';
import { parseScenario } from '../../src/simulator/file/load.js';
import { measure } from '../../src/simulator/report/measure.js';
import { waitsOf } from '../../src/simulator/report/statistics.js';
import { plot } from '../../src/simulator/report/svg.js';

test('measures and renders fixed demand', () => {
  const source = 'duration: 20d\npools: 239.0.0.0/22\ndomains: [{name: a, demand: [addresses: 192]}]';
  const report = measure(parseScenario(source, 's.yaml'));
  const { steady } = report.levels[0];
  expect(steady).toMatchObject({ held: 256, used: 192, utilization: 0.75, poolShare: 0.25, routes: 1 });
  expect(reportText(report)).toMatch(/Utilization +75%/);
  expect(plot(report, '<b>&')).toContain('>&#60;b&#62;&#38;</text>');
});

test('requests that still wait count against the share served at once', () => {
  const served = [
    { at: 0, waited: 99 },
    { at: 5, waited: 0 },
    { at: 6, waited: 10 },
  ];
  expect(waitsOf([{ served, queue: [7, 8] }], 5)).toEqual({
    count: 2,
    mean: 5,
    p95: 10,
    max: 10,
    atOnce: 0.25,
    waiting: 2,
  });
});

// Each config key, metric and kind of problem has exactly one entry in the reference pages.
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { z } from 'zod';
import { problemNotice } from '../../src/cli/mascctl/show/status.js';
import { configSchema } from '../../src/config/schema.js';
import { allOf, filesUnder, namesUnder, read, sectionsOf } from './manual.js';

const PROBLEMS = 'docs/reference/problems.md';
const alerts = parse(read('config/alerts.yml')).groups.flatMap(({ rules }) => rules);
const entries = sectionsOf(PROBLEMS)
  .filter(({ heading }) => heading.startsWith('`'))
  .map(({ heading, text }) => ({ kind: heading.replaceAll('`', ''), text }));

test('each config key has one row, in the section that it belongs to', () => {
  const keysOf = (node) =>
    Object.entries((node.items ?? node).properties ?? {}).flatMap(([key, child]) => [
      key,
      ...keysOf(child).map((inner) => `${key}.${inner}`),
    ]);
  const keys = keysOf(z.toJSONSchema(configSchema, { io: 'input' }));
  const rows = sectionsOf('docs/reference/configuration.md').flatMap(({ heading, text }) =>
    namesUnder('Key', text).map((key) => [...allOf(heading, /`(.*)`/g), key].join('.')),
  );
  expect(keys).toContain('peers.policy.hard-quota');
  expect(rows.toSorted()).toEqual(keys.toSorted());
});

test('each metric has one row', () => {
  const names = filesUnder('src/daemon', /\.ts$/).flatMap((file) =>
    allOf(read(file), /'((?:mascd|process)_[a-z_]+)'/g),
  );
  expect(names).toContain('mascd_claims_won_total');
  expect(namesUnder('Metric', read('docs/reference/metrics.md')).toSorted()).toEqual(
    [...new Set(names)].toSorted(),
  );
});

// test/e2e/problems.test.ts holds the alerts and the entries to the kinds that a running daemon has.
test('each kind of problem has one entry, and its alert names that entry', () => {
  const stated = entries.map(({ kind, text }) => {
    const [, alert, severity] = /\*\*Alert:\*\* `(\w+)`, (\w+)/.exec(text) ?? [];
    return `${PROBLEMS}#${kind} ${alert} ${severity}`;
  });
  const configured = alerts
    .filter(({ annotations }) => annotations.manual.startsWith(PROBLEMS))
    .map(({ alert, labels, annotations }) => `${annotations.manual} ${alert} ${labels.severity}`);
  expect(stated.length).toBeGreaterThan(40);
  expect(stated.toSorted()).toEqual(configured.toSorted());
  for (const { expr, annotations } of alerts)
    for (const kind of allOf(expr, /^mascd_problems\{kind="(.*?)"\}/g))
      expect(annotations.manual).toBe(`${PROBLEMS}#${kind}`);
});

test('each alert that stands for no problem has a row on the page that it names', () => {
  const page = 'docs/operating/monitoring.md';
  const others = alerts.filter(({ annotations }) => !annotations.manual.startsWith(PROBLEMS));
  expect(others.map(({ alert, annotations }) => [alert, annotations.manual])).toEqual(
    namesUnder('Alert', read(page)).map((alert) => [alert, `${page}#alerts`]),
  );
});

test('each entry has all its parts, is in the index, and is what "show status" points to', () => {
  const [index] = sectionsOf(PROBLEMS);
  for (const { kind, text } of entries) {
    expect(allOf(text, /^- \*\*(.*?):\*\* \S/gm), kind).toEqual([
      'Meaning',
      'Meanwhile',
      'What to do',
      'Ends',
      'Alert',
    ]);
    expect(index.text).toContain(`(#${kind})`);
    expect(problemNotice({ kind, text: 'Mend it.' })).toBe(
      `PROBLEM: ${kind}\n  Mend it.\n  See ${PROBLEMS}#${kind} in the manual.`,
    );
  }
});

import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { requires } from '../../support/needs.js';

test.for([
  ['check', 'config/alerts.yml'],
  ['test', 'test/daemon/observe/alerts.yml'],
])('promtool %s rules passes', ([verb, file], context) => {
  requires(context, 'promtool');
  expect(execFileSync('promtool', [verb, 'rules', file], { encoding: 'utf8' })).toContain('SUCCESS');
});

import { expect, test } from 'vitest';
import { cautionsAbout } from '../../src/config/cautions.js';
import { parseConfig } from '../../src/config/load.js';

test.each([
  ['either', {}, []],
  ['either', { 'waiting-period': '5s' }, [/outage longer than waiting-period \(5s\)/]],
  ['confirmation', { 'waiting-period': '5s' }, []],
  ['confirmation', { 'hold-time': 0 }, [/dead session with 192.0.2.2/]],
  ['waiting', { 'waiting-period': '5s', 'hold-time': 0 }, []],
])('win-by %s with timers %j', (winBy, timers, expected) => {
  const peers = [{ address: '192.0.2.2', role: 'parent', domain: 2 }];
  const source = JSON.stringify({ domain: 1, node: '192.0.2.1', 'win-by': winBy, timers, peers });
  expect(cautionsAbout(parseConfig(source, 'mascd.yaml'))).toEqual(
    expected.map((words) => expect.stringMatching(words)),
  );
});

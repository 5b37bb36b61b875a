import { expect, test } from 'vitest';
import { wrapped } from '../../src/cli/table.js';
import { Problems } from '../../src/daemon/host/problems.js';
import { statusLine } from '../../src/daemon/services/systemd/status-line.js';

const CLOCK = { kind: 'clock', text: 'Set the time.' };
const HOOK = { kind: 'hook', text: 'The hook fails.' };

test("a service's problems stand beside the node's, and are logged once as they start and end", () => {
  let poll: () => void;
  const clock = {
    timer(onFire) {
      poll = onFire;
      return { start() {} };
    },
  };
  const events = [];
  const standing = [];
  const services = [
    { problems: { clock: 'critical' }, logsItself: ['clock'] },
    { problems: { hook: 'warning' } },
  ];
  const problems = new Problems(
    services,
    () => [CLOCK, ...standing],
    clock,
    (event) => events.push(event),
  );
  expect(problems.severities).toEqual({ clock: 'critical', hook: 'warning' });

  standing.push(HOOK);
  expect(problems.all()).toEqual([CLOCK, HOOK]);
  poll();
  poll();
  standing.pop();
  poll();
  expect(problems.all()).toEqual([CLOCK]);
  expect(events).toEqual([
    { kind: 'problem', problem: HOOK },
    { kind: 'problem-ended', problem: HOOK },
  ]);
});

test("systemd's status line begins with each kind of problem, once", () => {
  const node = {
    peers: () => [],
    addressSets: () => ({ managed: [], local: [], pending: [] }),
    clashes: () => [],
    status: () => ({ shortfalls: [] }),
  };
  expect(statusLine(node, [CLOCK, HOOK, HOOK], false)).toMatch(
    /^PROBLEM: clock, hook \(see mascctl show status\); 0\/0 peers up;/,
  );
});

test('a paragraph keeps long words whole, and control characters out', () => {
  const long = 'x'.repeat(90);
  expect(wrapped(`a\x1b\nb ${long} c`, '  ')).toBe(`  a\\x1b\\x0ab\n  ${long}\n  c`);
});

import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { bashCompletion } from '../../src/cli/manual/completion.js';
import { PAGES } from '../../src/cli/manual/pages.js';
import { AbbreviatedCommand } from '../../src/cli/mascctl/abbreviations.js';
import { requires } from '../support/needs.js';

const [TAB, INSERT_ALL, LEFT, PRINT] = ['\t', '\x1b*', '\x02', '\x14'];

const nested = new AbbreviatedCommand('nested');
nested.command('peers').option('--many');
nested.command('peer').option('--one');

const home = mkdtempSync(join(tmpdir(), 'mascd-completion-'));
mkdirSync(join(home, 'etc'));
writeFileSync(join(home, 'my plant.yaml'), '');
writeFileSync(
  join(home, 'rc'),
  [
    // With no PATH, a script that started any program would fail.
    'PATH=/nonexistent; unset HISTFILE; set -u',
    ...[...PAGES.map(({ program }) => program), nested].map(bashCompletion),
    `bind -x '"\\C-t": echo "$READLINE_LINE"; READLINE_LINE='`,
  ].join('\n'),
);
afterAll(() => rmSync(home, { recursive: true }));

/** Types the keys into an interactive bash, and returns its command line. Nothing is entered. */
function typed(keys) {
  const { stdout, stderr } = spawnSync('/bin/bash', ['--norc', '-i'], {
    env: { HOME: home, INPUTRC: '/dev/null' },
    input: `source ./rc\n${keys}${PRINT}`,
    cwd: home,
    detached: true,
    encoding: 'utf8',
  });
  expect(stderr).not.toMatch(/not found|unbound|bad |syntax/);
  return stdout.replace(/\n$/, '');
}

describe('completion in bash', () => {
  beforeEach((context) => requires(context, '/bin/bash'));

  // Each | is a Tab, and is followed by what it adds.
  it.each([
    'mascctl sh|ow ',
    'mascctl sh pre|fixes ',
    'mascctl madcap req|uest ',
    'mascctl --config x sh|ow ',
    'mascctl --config=x   -s lease sh --json st|atus ',
    'mascctl -c "a b" sh|ow ',
    'mascctl -c a:b sh|ow ',
    'mascctl help sh|ow ',
    'mascctl le h req|uest ',
    'mascctl le req --na|me ',
    'mascctl le req --js|on ',
    'mascctl cl /120 --within ff18::/16 --for ch|ildren ',
    'mascctl claim --for=ch|ildren ',
    'mascctl pe tr 2001:db8::1 of|f ',
    'mascctl --config my|\\ plant.yaml ',
    'mascctl --config=my|\\ plant.yaml ',
    'mascctl -s ~/et|c/',
    'mascctl backup --force my|\\ plant.yaml ',
    'mascctl sh st > my|\\ plant.yaml ',
    'mascctl lookup my|',
    'mascctl le req --name my|',
    'mascctl le req --name --j|',
    'mascctl le rel rel|',
    'mascctl le rel -- --j|',
    'mascctl re --f|',
    'mascctl nonsense sh|',
    'mascd --ch|eck ',
    'mascd sim|ulate ',
    'mascd simulate my|\\ plant.yaml ',
    'mascd simulate x --svg et|c/',
    'mascd demo --c|',
    'mascd de --k|',
    'nested peer --o|ne ',
  ])('%s', (line) => {
    expect(typed(line.replace(/\|.*/, TAB))).toBe(line.replace('|', ''));
  });

  it.each([
    ['mascctl lease ', 'edit help release renew request'],
    ['mascctl claim 256 --for ', 'children local'],
    ['mascctl peer trace core ', 'off on'],
    ['mascctl watch ', '--all --config --help --json --socket --version'],
    ['mascd ', 'demo move-leases simulate'],
  ])('offers after "%s": %s', (line, offered) => {
    expect(typed(line + INSERT_ALL)).toBe(`${line}${offered} `);
  });

  it('completes an empty value after =', () => {
    expect(typed(`mascctl claim --for=${INSERT_ALL}`)).toBe('mascctl claim --for=children local ');
  });

  it('completes in the middle of a line', () => {
    expect(typed(`mascctl sh pre --json${LEFT.repeat(7)}${TAB}`)).toBe('mascctl sh prefixes --json');
  });
});

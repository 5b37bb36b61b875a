import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { describe, expect, it } from 'vitest';
import { bashCompletion } from '../../src/cli/manual/completion.js';
import { manPage } from '../../src/cli/manual/man.js';
import { PAGES } from '../../src/cli/manual/pages.js';
import { everyCommand, pathOf } from '../../src/cli/manual/tree.js';
import { COMMANDS } from '../../src/cli/mascctl/all-commands.js';
import { mascctlProgram } from '../../src/cli/mascctl/program.js';
import { mascdProgram } from '../../src/cli/mascd/program.js';
import { requires } from '../support/needs.js';
import { dryRun } from './dry-run.js';

function shown(page) {
  const env = { PATH: process.env.PATH, LC_ALL: 'C.UTF-8', MANWIDTH: '80' };
  const man = spawnSync('man', ['--warnings=w', '-l', '-'], { input: manPage(page), env, encoding: 'utf8' });
  expect([man.status, man.stderr]).toEqual([0, '']);
  return man.stdout.replace(/\s+/g, ' ');
}

describe('the man pages', () => {
  it('show every command, argument, option, default and choice, with no warning', (context) => {
    requires(context, 'man');
    for (const page of PAGES) {
      const text = shown(page).toLowerCase();
      for (const command of everyCommand(page.program)) {
        const help = command.createHelp();
        const expected = [
          pathOf(command),
          command.description(),
          ...command.registeredArguments.map((one) => help.argumentDescription(one)),
          ...command.options.map((one) => `${one.flags.replace(/[<>]/g, '')} ${help.optionDescription(one)}`),
        ];
        for (const words of expected) expect(text).toContain(words.toLowerCase());
      }
    }
  });

  it("print roff's own characters as they are", (context) => {
    requires(context, 'man');
    const paragraphs = ['.SH no heading', "'br", 'a \\fB "b" `c` ~d ^e --f §5 é'];
    const program = new Command('x').version('1').description('X.');
    expect(shown({ ...PAGES[0], program, paragraphs })).toContain(paragraphs.join(' '));
  });

  it('give only examples that the programs take', () => {
    for (const line of PAGES.flatMap(({ examples }) => examples.flatMap(([, ...lines]) => lines))) {
      const [name, ...words] = line.split(' ');
      const program = name === 'mascd' ? mascdProgram() : mascctlProgram(COMMANDS);
      expect(dryRun(program, words), line).toMatchObject({ output: '', path: expect.any(String) });
    }
  });

  it('are written beside the completions, the same in every process', () => {
    expect(spawnSync(process.execPath, ['dist/cli/manual/write.js']).status).toBe(0);
    const files = ['man/mascd.8', 'completion/mascd', 'man/mascctl.1', 'completion/mascctl'];
    expect(files.map((file) => readFileSync(`dist/${file}`, 'utf8'))).toEqual(
      PAGES.flatMap((page) => [manPage(page), bashCompletion(page.program)]),
    );
  });
});

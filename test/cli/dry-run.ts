import { everyCommand, pathOf } from '../../src/cli/manual/tree.js';

/** Parses the words, and tells what would have run or what commander said instead. */
export function dryRun(program, words) {
  const result: Record<string, unknown> = { output: '' };
  const write = (text) => {
    result.output += text;
  };
  for (const command of everyCommand(program)) {
    command.configureOutput({ writeOut: write, writeErr: write });
    if (command.commands.length > 0 && command.name() !== 'mascd') continue;
    command.action(() => {
      Object.assign(result, {
        path: pathOf(command),
        args: command.args,
        options: command.optsWithGlobals(),
      });
    });
  }
  try {
    program.parse(words, { from: 'user' });
  } catch (error) {
    if (error.exitCode === undefined) throw error;
    result.status = error.exitCode;
  }
  return result;
}

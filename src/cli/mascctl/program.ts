// Scripts run this often, so commands import nothing heavy: the daemon checks their input.
import { type Command, Option } from 'commander';
import { DEFAULT_CONFIG_FILE, DEFAULT_CONTROL_SOCKET } from '../../config/defaults.js';
import { asProgram } from '../program.js';
import { AbbreviatedCommand } from './abbreviations.js';

/** npx and `npm run` replace bad bytes before they start mascctl, so behind them U+FFFD is no part of a new name. */
function nameFault(name: string | undefined): string | undefined {
  if (!process.env.npm_execpath || !name?.includes('\ufffd')) return undefined;
  return 'the name has U+FFFD, which stands for bytes that were not valid UTF-8; set the terminal or script to UTF-8';
}

/** The command line of mascctl. Defining it runs nothing, so the manual can read it. */
export function mascctlProgram(commands: readonly ((program: Command) => void)[]): Command {
  const program = asProgram(new AbbreviatedCommand('mascctl'))
    .description('Inspects and steers a running mascd.')
    .addOption(
      new Option(
        '-s, --socket <path>',
        `the daemon's control socket (default: ${DEFAULT_CONTROL_SOCKET})`,
      ).conflicts('config'),
    )
    .option('-c, --config <file>', `take the socket from a config file, such as ${DEFAULT_CONFIG_FILE}`)
    .option('--json', 'print JSON, for scripts')
    .hook('preAction', (own, command) => {
      const fault = nameFault(command.opts().name ?? command.opts().rename);
      if (fault) own.error(`error: ${fault}`);
    });

  for (const add of commands) add(program);
  return program;
}

// Scripts run mascctl often, so it must start quickly. Its commands import no heavy module, and leave the
// validation of their input to the daemon.
import { type Command, Option } from 'commander';
import { DEFAULT_CONFIG_FILE, DEFAULT_CONTROL_SOCKET } from '../../config/defaults.js';
import { asProgram } from '../program.js';
import { AbbreviatedCommand } from './abbreviations.js';

/**
 * Returns an error message if a new lease name was probably not valid UTF-8. npx and `npm run` replace
 * invalid bytes with U+FFFD before mascctl sees them, so under npm a name with that character is refused.
 */
function nameFault(name: string | undefined): string | undefined {
  if (!process.env.npm_execpath || !name?.includes('\ufffd')) return undefined;
  return 'the name has U+FFFD, which stands for bytes that were not valid UTF-8; set the terminal or script to UTF-8';
}

/**
 * Defines the command line of mascctl without running anything, so that the man page can be generated from
 * it.
 */
export function mascctlProgram(commands: readonly ((program: Command) => void)[]): Command {
  const program = asProgram(new AbbreviatedCommand('mascctl'))
    .description('Inspects and controls a running mascd.')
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

import { Command, InvalidArgumentError } from 'commander';
import { DEFAULT_CONFIG_FILE } from '../../config/defaults.js';
import { asProgram } from '../program.js';

type WithConfig = (file: string) => Promise<void>;

/** The command line of mascd. Defining it runs nothing, so the manual can read it. */
export function mascdProgram(validate: WithConfig, serve: WithConfig): Command {
  const program = asProgram(new Command('mascd'))
    .description(
      'Divides multicast address space among domains with MASC (RFC 2909). Runs in the foreground.',
    )
    .configureHelp({ showGlobalOptions: false })
    .enablePositionalOptions()
    .option('-c, --config <file>', 'the config file', DEFAULT_CONFIG_FILE)
    .option('--check', 'validate the config and exit; opens no socket and writes nothing')
    .hook('preSubcommand', (own, command) => {
      const given = ['check', 'config'].find((key) => own.getOptionValueSource(key) === 'cli');
      if (given) own.error(`error: --${given} does not go with "${command.name()}"`);
    })
    .action(({ config, check }: { config: string; check?: boolean }) =>
      check ? validate(config) : serve(config),
    );

  program
    .command('demo')
    .description('run a small hierarchy of real daemons on loopback')
    .option('--keep', 'leave it running until Ctrl-C, to try mascctl on')
    .action(async ({ keep = false }: { keep?: boolean }) => (await import('./demo/demo.js')).runDemo(keep));

  program
    .command('simulate')
    .description('run a topology in virtual time, report on it and check the invariants')
    .argument('<file>', 'the scenario')
    .option('--seed <number>', "use this seed instead of the file's", parseSeed)
    .option('--json', 'print the report as JSON, with every sample')
    .option('--svg <file>', 'also plot the run over time')
    .action(async (file: string, options) =>
      (await import('./simulate/simulate.js')).simulate(file, options),
    );

  return program;
}

function parseSeed(text: string): number {
  if (/^\d+$/.test(text) && Number(text) < 2 ** 32) return Number(text);
  throw new InvalidArgumentError(`Expected a whole number from 0 to ${2 ** 32 - 1}.`);
}

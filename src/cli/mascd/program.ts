import { Command, InvalidArgumentError, Option } from 'commander';
import { DEFAULT_CONFIG_FILE } from '../../config/defaults.js';
import { DESTINATIONS, type Destination } from '../../store/move/marker.js';
import { asProgram } from '../program.js';

type WithConfig = (file: string) => Promise<void>;

/**
 * Defines the command line of mascd without running anything, so that the man page can be generated from it.
 */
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
      const foreign = command.name() === 'move-leases' ? ['check'] : ['check', 'config'];
      const given = foreign.find((key) => own.getOptionValueSource(key) === 'cli');
      if (given) own.error(`error: --${given} does not go with "${command.name()}"`);
    })
    .action(({ config, check }: { config: string; check?: boolean }) =>
      check ? validate(config) : serve(config),
    );

  program
    .command('demo')
    .description('run a small hierarchy of real daemons on loopback')
    .option('--keep', 'leave the daemons running until Ctrl-C, to try mascctl on them')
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

  program
    .command('move-leases')
    .description('move the leases and their history to the other store, while the daemon is stopped')
    .addOption(
      new Option('--to <store>', 'the store to move the leases to')
        .choices(DESTINATIONS)
        .makeOptionMandatory(),
    )
    .option('--from <url>', 'with "--to sqlite": the database, if the config no longer names it')
    .option('-c, --config <file>', 'the config file, which may also be given before the command')
    .action(async ({ to, from, config }: { to: Destination; from?: string; config?: string }) =>
      (await import('./move-leases.js')).moveLeases(config ?? program.opts().config, to, from),
    );

  return program;
}

function parseSeed(text: string): number {
  if (/^\d+$/.test(text) && Number(text) < 2 ** 32) return Number(text);
  throw new InvalidArgumentError(`Expected a whole number from 0 to ${2 ** 32 - 1}.`);
}

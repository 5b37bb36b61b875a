import { type Command, Option } from 'commander';
import type { ResolvedJson } from '../../../api/types.js';
import { report } from '../control.js';

export function resolve(program: Command): void {
  program
    .command('resolve')
    .description('settle a clash by hand')
    .argument('<prefix>', 'a prefix from "show clashes"; every clash that overlaps it is settled')
    .addOption(
      new Option('--keep', 'put the space back into use; the other domain must yield').conflicts('yield'),
    )
    .option('--yield', 'give the space up to the other domain')
    .action((prefix: string, options: { keep?: boolean; yield?: boolean }, command: Command) => {
      if (!options.keep && !options.yield) command.error('error: say either --keep or --yield');
      const choice = options.keep ? 'keep' : 'yield';
      return report(program, (client) => client.post('resolve', { prefix, choice }), render);
    });
}

function render({ choice, clashes }: ResolvedJson): string {
  const lines = clashes.map(({ prefix, domain }) =>
    choice === 'keep'
      ? `Kept ${prefix}: it is back in use here.\nDomain ${domain} must yield, or both may use the same addresses. ` +
        `Its operator runs: mascctl resolve ${prefix} --yield`
      : `Yielded ${prefix} to domain ${domain}.`,
  );
  if (choice === 'yield') {
    lines.push(
      'Demand by size is claimed elsewhere. Demand for exactly those addresses waits until you release them.',
    );
  }
  return lines.join('\n');
}

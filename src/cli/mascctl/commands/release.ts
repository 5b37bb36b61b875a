import type { Command } from 'commander';
import type { ReleasedJson } from '../../../api/types.js';
import { columns } from '../../table.js';
import { report } from '../control.js';
import { demandRows } from '../show/words.js';

export function release(program: Command): void {
  program
    .command('release')
    .description('withdraw space, and remove the demand that it was claimed for')
    .argument('<prefix>', 'a prefix that is held or claimed, or part of one')
    .option('--force', 'release the space even if it is in use')
    .action((prefix: string, { force }: { force?: boolean }) =>
      report(program, (client) => client.post('release', { prefix, force }), render),
    );
}

function render({ released, demand }: ReleasedJson): string {
  return `Released ${released.join(', ')}.\n${columns(demandRows('Demand left:', demand))}`;
}

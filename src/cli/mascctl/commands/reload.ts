import type { Command } from 'commander';
import { columns, wrapped } from '../../table.js';
import { report } from '../control.js';

export function reload(program: Command): void {
  program
    .command('reload')
    .description('read the config file again, and say what changed')
    .action(() =>
      report(
        program,
        (client) => client.post('reload', {}),
        ({ changes, notes = [] }) =>
          [
            changes.length > 0
              ? `Reloaded:\n${columns(changes.map((change) => ['', change]))}`
              : 'Reloaded: nothing changed.',
            ...notes.map((note) => `Note:\n${wrapped(note, '  ')}`),
          ].join('\n'),
      ),
    );
}

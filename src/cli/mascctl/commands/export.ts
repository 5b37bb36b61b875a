import type { Command } from 'commander';
import { report } from '../control.js';

export function exportPlan(program: Command): void {
  program
    .command('export')
    .description(
      'write the streams of all leases, except those of MADCAP clients, to a file that can be imported',
    )
    .argument('<file>', 'the file to write; its extension picks csv, xlsx or m3u')
    .action(async (name: string) => {
      const { savePlan } = await import('../plans/save.js');
      const { exportedText } = await import('../plans/words.js');
      await report(program, (client) => savePlan(client, name), exportedText);
    });
}

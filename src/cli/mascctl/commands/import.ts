import type { Command } from 'commander';
import { FAILED } from '../../program.js';
import { report } from '../control.js';
import type { ImportOptions } from '../plans/send.js';

export function importPlan(program: Command): void {
  program
    .command('import')
    .description('import an address plan as kept leases: CSV, TSV, xlsx, M3U, XSPF or SDP')
    .argument('<file...>', 'the plan, or several files or folders, which are imported together')
    .option('--dry-run', 'show what would happen, and change nothing')
    .option('--partial', 'import the other lines even if some are refused')
    .option('--encoding <name>', 'the encoding of a text file, such as windows-1251')
    .option('--sheet <name>', 'the sheet of a workbook')
    .action(async (paths: string[], options: ImportOptions) => {
      const { sendPlan } = await import('../plans/send.js');
      const { importedText } = await import('../plans/words.js');
      await report(
        program,
        async (client) => {
          const answer = await sendPlan(client, paths, options);
          if (answer.failed) process.exitCode = FAILED;
          return answer;
        },
        (answer) => importedText(answer, options.dryRun === true),
      );
    });
}

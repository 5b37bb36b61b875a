import type { Command } from 'commander';
import { FAILED } from '../../program.js';
import { report } from '../control.js';

export function adopt(program: Command): void {
  program
    .command('adopt')
    .description('create kept leases for the groups that are seen in use')
    .argument('[range...]', "groups, prefixes or first-last ranges; without any, all in this node's space")
    .option('--dry-run', 'show what would happen, and change nothing')
    .action(async (groups: string[], { dryRun = false }: { dryRun?: boolean }) => {
      const { adoptedText } = await import('../show/sightings.js');
      await report(
        program,
        async (client) => {
          const answer = await client.post('sightings/adopt', {
            groups: groups.length > 0 ? groups : undefined,
            dryRun,
          });
          if (answer.refused.length > 0) process.exitCode = FAILED;
          return answer;
        },
        (answer) => adoptedText(answer, dryRun),
      );
    });
}

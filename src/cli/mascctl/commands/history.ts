import type { Command } from 'commander';
import { report } from '../control.js';

export function history(program: Command): void {
  program
    .command('history')
    .description('who held an address or a name, and who made each change')
    .argument('<address|name>', 'a group, URL, name or ID; or any text that "show leases" takes')
    .option('--limit <n>', 'show at most this many entries, the newest ones (default: 1000)')
    .action(async (q: string, { limit }: { limit?: string }) => {
      const { render } = await import('../show/history.js');
      await report(
        program,
        (client) => client.get('history', { q, limit }),
        (entries) => render(entries, Number(limit ?? 1000)),
      );
    });
}

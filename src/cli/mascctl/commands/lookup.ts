import type { Command } from 'commander';
import { report } from './control.js';

export function lookup(program: Command): void {
  program
    .command('lookup')
    .description('who holds an address, since when, until when, and under which parent')
    .argument('<address>', 'an IPv4 or IPv6 multicast address')
    .action(async (address: string) => {
      const { render } = await import('../show/lookup.js');
      await report(program, (client) => client.get('lookup', { address }), render);
    });
}

import type { Command } from 'commander';
import { report } from '../control.js';

export function lookup(program: Command): void {
  program
    .command('lookup')
    .description('who holds an address or a name, since and until when, and its streams')
    .argument('<address>', "a multicast address, a stream's URL, or the name of a lease or stream")
    .action(async (address: string) => {
      const { render } = await import('../show/lookup.js');
      await report(program, (client) => client.get('lookup', { address }), render);
    });
}

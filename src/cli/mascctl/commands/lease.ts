import type { Command } from 'commander';
import type { LeaseJson } from '../../../api/types.js';
import type { ControlClient } from '../../client.js';
import { columns } from '../../table.js';
import { report } from './control.js';

const ID = 'its ID or its name';
const TIME = ['--time <duration>', 'how long, such as 90m or 7d (default: as long as allowed)'] as const;

export function lease(program: Command): void {
  const command = program.command('lease').description('request, renew or release addresses');
  const grant = async (ask: (client: ControlClient) => Promise<LeaseJson>): Promise<void> => {
    const { leaseRows } = await import('../show/leases.js');
    await report(program, ask, (granted, now) => columns(leaseRows(granted, now)));
  };
  command
    .command('request')
    .description('lease addresses; the same name gives the same addresses again')
    .option('--name <name>', 'what they are for')
    .option('--count <n>', 'how many (default: 1)')
    .option(...TIME)
    .option('--keep', 'have mascd renew it until it is released')
    .option('--address <range...>', 'exactly these: addresses, prefixes or first-last')
    .option('--within <range>', 'from this prefix or first-last, and so of its family')
    .option('--scope <scope>', 'from the scope with this name or first address')
    .action(({ address, ...options }: { address?: string[] }) =>
      grant((client) => client.post('lease/request', { ...options, addresses: address })),
    );
  command
    .command('renew')
    .description('extend a lease')
    .argument('<id>', ID)
    .option(...TIME)
    .action((id: string, options: object) =>
      grant((client) => client.post('lease/renew', { id, ...options })),
    );
  command
    .command('release')
    .description('end a lease')
    .argument('<id>', ID)
    .action(async (id: string) => {
      const { addressText } = await import('../show/leases.js');
      await report(
        program,
        (client) => client.post('lease/release', { id }),
        ({ addresses }) => `Released ${addressText(addresses)}.`,
      );
    });
}

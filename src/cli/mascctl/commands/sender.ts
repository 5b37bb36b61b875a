import type { Command } from 'commander';
import { callOf } from '../../../api/client.js';
import type { Request } from '../../../api/types.js';
import { list } from '../control.js';

export function senderCommands(program: Command): void {
  program.commands
    .find((command) => command.name() === 'show')
    ?.command('senders')
    .description('the NMOS senders, with their groups and states')
    .argument('[text]', "part of an ID, label, device, group, note or lease's name; or a prefix")
    .option('--state <state>', 'only senders in this state, such as conflict or missing')
    .option('--limit <number>', 'show at most this many')
    .action(async (q: string | undefined, options: Request<'GET /v1/senders'>) => {
      const { SENDERS } = await import('../nmos/senders.js');
      const listing = (q ?? options.state) ? { ...SENDERS, none: 'No sender matches.' } : SENDERS;
      await list(program, callOf('GET /v1/senders', { ...options, q }), listing);
    });

  program
    .command('sender')
    .description('act on an NMOS sender')
    .command('move')
    .description('move a sender and its receivers to leased groups, after a preview')
    .argument('<name|id>', "the sender's label or ID, or its lease's name")
    .option('--yes', 'do not ask for confirmation')
    .action(async (sender: string, { yes }: { yes?: boolean }) => {
      await (await import('../nmos/move.js')).move(program, sender, yes === true);
    });
}

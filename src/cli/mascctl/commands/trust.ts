import type { Command } from 'commander';
import { report } from '../control.js';

export function trust(program: Command): void {
  const command = program
    .command('trust')
    .description('tell the node that its clock is right, or that no lease is missing');
  const add = (what: 'clock' | 'leases', description: string, done: string, needless: string): void => {
    command
      .command(what)
      .description(description)
      .action(() =>
        report(
          program,
          (client) => client.post(`trust/${what}`, {}),
          ({ changed }) => (changed ? done : `${needless} Nothing was changed.`),
        ),
      );
  };
  add(
    'clock',
    "say that the host's clock is right",
    "The clock is trusted: this node goes by the host's time again.",
    'The clock is not in doubt.',
  );
  add(
    'leases',
    'say that no lease is missing any more, after a restore or a lost disk',
    'The leases are trusted: new addresses may come from all the space of this node again.',
    'The leases are trusted already.',
  );
}

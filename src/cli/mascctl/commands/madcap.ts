import type { Command } from 'commander';
import { wantsJson } from '../control.js';
import type { Flags } from '../madcap/flags.js';

const ID = 'the Lease Identifier, in hex';
const TIME = [
  '--time <duration>',
  'how long the lease lasts, such as 90m or 7d (default: as long as allowed)',
] as const;
const START = [
  '--start <when>',
  'a delay such as 2h, or a time such as 2030-01-31T20:00Z (default: now)',
] as const;

export function madcap(program: Command): void {
  const parent = program
    .command('madcap')
    .description('ask a MADCAP server for addresses; needs no daemon here');
  const add = (name: 'scopes' | 'request' | 'renew' | 'release', description: string): Command => {
    const command = parent.command(name);
    return command
      .description(description)
      .option('--server <address[:port]>', 'ask this server (default: find servers by multicast)')
      .option('--interface <name>', 'where to look for servers (default: as routed)')
      .option('-6, --ipv6', 'ask for IPv6 addresses, and look for servers over IPv6')
      .option('--timeout <duration>', 'when to give up (default: 60s)')
      .action(async () => {
        const flags: Flags = { id: command.args[0], ...command.opts() };
        await (await import('../madcap/run.js')).run(name, flags, wantsJson(program));
      });
  };
  add('scopes', 'list the scopes that servers know').option(
    '--language <tag>',
    'show one name for each scope, in this language if it has one',
  );
  add('request', 'lease addresses')
    .option(
      '--scope <scope>',
      "the scope's name or first address (default: the smallest scope that has room)",
    )
    .option('--count <n>', 'how many addresses to lease (default: 1)')
    .option(...TIME)
    .option(...START)
    .option('--shared', 'let any host that knows the ID renew or release the lease')
    .option('--id <hex>', 'the Lease Identifier, to repeat a request (default: random)');
  add('renew', 'extend a lease')
    .argument('<id>', ID)
    .option(...TIME)
    .option(...START);
  add('release', 'end a lease').argument('<id>', ID);
}

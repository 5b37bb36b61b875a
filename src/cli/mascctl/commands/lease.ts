import { type Command, InvalidArgumentError } from 'commander';
import { printable } from '../../../address/printable.js';
import type { ChangedLeaseJson } from '../../../api/types.js';
import type { ControlClient } from '../../client.js';
import { columns } from '../../table.js';
import { report } from '../control.js';

const ID = "the lease's ID or name";
const TIME = [
  '--time <duration>',
  'how long the lease lasts, such as 90m or 7d (default: as long as allowed)',
] as const;

interface LabelOption {
  label?: Record<string, string>;
}

function addTo(value: string, values: string[] = []): string[] {
  return [...values, value];
}

function addLabel(label: string, labels: Record<string, string> = {}): Record<string, string> {
  const at = label.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Expected KEY=VALUE, such as room=3.');
  return { ...labels, [label.slice(0, at)]: label.slice(at + 1) };
}

function withStreamOptions(command: Command): Command {
  return command
    .option('--label <key=value>', 'set a label; may be repeated', addLabel)
    .option('--port <n>', 'the UDP port; repeat it to give one for each address', addTo)
    .option('--source <address>', "the sender's address; repeat it to give one for each address", addTo);
}

export function lease(program: Command): void {
  const command = program.command('lease').description('request, edit, renew or release addresses');
  const grant = async (ask: (client: ControlClient) => Promise<ChangedLeaseJson>): Promise<void> => {
    const { leaseRows } = await import('../show/leases.js');
    await report(program, ask, (granted, now) => {
      for (const warning of granted.warnings ?? []) console.error(`Warning: ${printable(warning)}`);
      return columns(leaseRows(granted, now));
    });
  };
  const request = command
    .command('request')
    .description('lease addresses; the same name gives the same addresses again')
    .option('--name <name>', 'a name that says what the addresses are for')
    .option('--count <n>', 'how many addresses to lease (default: 1)')
    .option(...TIME)
    .option('--keep', 'have mascd renew the lease until it is released')
    .option('--address <range...>', 'lease exactly these addresses, prefixes or first-last ranges')
    .option('--within <range>', 'choose from this prefix or first-last range, which also picks IPv4 or IPv6')
    .option('--leg <range>', 'repeat it to get addresses from each range, all or none (ST 2022-7)', addTo)
    .option('--scope <scope>', 'choose from the scope with this name or first address');
  withStreamOptions(request).action(
    ({ address, leg, label, ...options }: LabelOption & { address?: string[]; leg?: string[] }) =>
      grant((client) =>
        client.post('lease/request', { ...options, addresses: address, legs: leg, labels: label }),
      ),
  );
  const edit = command
    .command('edit')
    .description("change a lease's name, labels, ports or sources")
    .argument('<id>', ID)
    .option('--rename <name>', "the lease's new name");
  withStreamOptions(edit)
    .option('--unlabel <key>', 'take a label away; may be repeated', addTo)
    .option('--stream <stream>', 'change only the streams with this name, group or group:port')
    .option('--remove', 'remove the streams that --stream selects; their groups stay in the lease')
    .action((id: string, { rename, label, ...options }: LabelOption & { rename?: string }) => {
      if (Object.keys(edit.opts()).every((key) => key === 'stream'))
        edit.error('error: say what to change, such as --rename NAME or --label KEY=VALUE');
      return grant((client) => client.post('lease/edit', { ...options, id, name: rename, labels: label }));
    });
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

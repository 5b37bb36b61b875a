import { type Command, Option } from 'commander';
import type { ClaimedJson, Request } from '../../../api/types.js';
import { formatDuration } from '../../../time/duration.js';
import { columns } from '../../table.js';
import { demandRows, demandText, unmetDemand } from '../show/words.js';
import { report } from './control.js';

type Options = { within?: string; for: string };

export function claim(program: Command): void {
  withDemand(program.command('claim').description('add demand, which survives a restart')).action(
    (what: string, options: Options) =>
      report(program, (client) => client.post('claim', bodyOf(what, options)), render),
  );
  withDemand(program.command('unclaim').description('take back demand that "claim" added')).action(
    (what: string, options: Options) =>
      report(
        program,
        (client) => client.post('unclaim', bodyOf(what, options)),
        ({ demand }) => columns(demandRows('Demand left:', demand)),
      ),
  );
}

function withDemand(command: Command): Command {
  return command
    .argument('<size|prefix>', 'a number of addresses (256), a length (/24), or one exact prefix')
    .option('--within <range>', 'where a size is claimed, and so its family (default: any IPv4)')
    .addOption(
      new Option('--for <use>', 'who the space is for').choices(['local', 'children']).default('local'),
    );
}

function bodyOf(what: string, options: Options): Request<'POST /v1/claim'> {
  return /:|.\//.test(what) ? { prefix: what, ...options } : { size: what, ...options };
}

function render({ demand, added, waitingPeriod, suspended, pending, unmet }: ClaimedJson): string {
  const lines = [
    `${added ? 'Added demand' : 'There is already demand'} for ${demandText(demand)}.`,
    ...suspended.map(({ prefix }) => `Suspended: ${prefix} is in a clash; see "mascctl show clashes"`),
    ...pending.map(
      ({ prefix, set, wonIn }) => `Pending: ${prefix} (${set}), won in ${formatDuration(wonIn)}`,
    ),
    ...unmet.map((shortfall) => `Wanted: ${unmetDemand(shortfall)}`),
  ];
  if (lines.length === 1) return `${lines[0]}\nThe space that this domain holds already meets it.`;
  if (unmet.some(({ cause }) => cause !== 'delay' && cause !== 'managed-first')) {
    lines.push('The demand stands, and is claimed for as soon as that changes.');
  }
  if (unmet.length > 0) {
    lines.push(`A claim is won ${formatDuration(waitingPeriod)} after it goes out, unless another collides.`);
  }
  const sets = new Set([...pending, ...unmet].map(({ set }) => set));
  if (sets.size > 1) lines.push('Local space is claimed from managed space, so it can take two such waits.');
  return [...lines, 'Follow it with "mascctl show prefixes".'].join('\n');
}

import { type Command, Option } from 'commander';
import type { ClaimedJson, PendingJson, Request } from '../../../api/types.js';
import { formatDuration } from '../../../time/duration.js';
import { columns } from '../../table.js';
import { report } from '../control.js';
import { demandRows, demandText, heldUpBy, unmetDemand } from '../show/words.js';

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
    .option(
      '--within <range>',
      'the prefix to claim a size from, which also picks IPv4 or IPv6 (default: any IPv4)',
    )
    .addOption(
      new Option('--for <use>', 'who the space is for').choices(['local', 'children']).default('local'),
    );
}

function bodyOf(what: string, options: Options): Request<'POST /v1/claim'> {
  return /:|.\//.test(what) ? { prefix: what, ...options } : { size: what, ...options };
}

function pendingLine(claim: PendingJson): string {
  const start = `Pending: ${claim.prefix} (${claim.set}), won`;
  const waited = `in ${formatDuration(claim.wonIn)}`;
  const why = claim.awaiting ? `: ${heldUpBy(claim)}` : '';
  if (claim.winBy === 'confirmation') return `${start} when confirmed${why}`;
  return claim.winBy === 'either' ? `${start} when confirmed, or else ${waited}${why}` : `${start} ${waited}`;
}

function render({ demand, added, winBy, waitingPeriod, suspended, pending, unmet }: ClaimedJson): string {
  const lines = [
    `${added ? 'Added demand' : 'There is already demand'} for ${demandText(demand)}.`,
    ...suspended.map(
      ({ prefix }) =>
        `Suspended: ${prefix} is in a clash, or the clock is in doubt; see "mascctl show status"`,
    ),
    ...pending.map(pendingLine),
    ...unmet.map((shortfall) => `Wanted: ${unmetDemand(shortfall)}`),
  ];
  if (lines.length === 1) return `${lines[0]}\nThe space that this domain holds already meets it.`;
  if (unmet.some(({ cause }) => cause !== 'delay' && cause !== 'managed-first')) {
    lines.push('The demand is kept, and space is claimed for it as soon as that is possible.');
  }
  if (unmet.length > 0) {
    const waited = `${formatDuration(waitingPeriod)} after it goes out`;
    if (winBy === 'confirmation')
      lines.push('A claim is won as soon as it is confirmed, and never by waiting.');
    else if (winBy === 'either') lines.push(`A claim is won as soon as it is confirmed, or else ${waited}.`);
    else lines.push(`A claim is won ${waited}, unless another collides.`);
  }
  const sets = new Set([...pending, ...unmet].map(({ set }) => set));
  const isSlow = winBy !== 'confirmation' && winBy !== 'either';
  if (isSlow && sets.size > 1)
    lines.push('Local space is claimed from managed space, so it can take two such waits.');
  return [...lines, 'Follow it with "mascctl show prefixes".'].join('\n');
}

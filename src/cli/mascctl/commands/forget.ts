import type { Command } from 'commander';
import type { ForgottenJson } from '../../../api/types.js';
import { columns } from '../../table.js';
import { report, wantsJson } from '../control.js';

export function forget(program: Command): void {
  program
    .command('forget')
    .description('free the held and lapsed prefixes of a domain that no longer exists')
    .argument('<domain>', 'the number or address of the domain, as "show prefixes" gives it')
    .option('--yes', 'do not ask for confirmation')
    .action(async (domain: string, { yes }: { yes?: boolean }) => {
      const ask = (dryRun: boolean): Promise<void> =>
        report(program, (client) => client.post('forget', { domain, dryRun }), render);
      if (!yes) {
        const { askToConfirm } = await import('../confirm.js');
        await ask(true);
        if (!(await askToConfirm('Forget it?', 'To forget it, add --yes.'))) return;
        if (!wantsJson(program)) console.log();
      }
      await ask(false);
    });
}

function render({ domain, forgotten, held, lapsed, unheard }: ForgottenJson): string {
  const rows = [
    ...held.map((prefix) => [`  ${prefix}`, 'held']),
    ...lapsed.map((prefix) => [`  ${prefix}`, 'lapsed']),
  ];
  const start = forgotten ? `Forgot domain ${domain}, which freed` : `Forgetting domain ${domain} would free`;
  const lines =
    rows.length > 0 ? [`${start}:`, columns(rows)] : [`${start} no space that this node knows of.`];
  if (unheard)
    lines.push(`This node ${forgotten ? 'no longer waits' : 'would no longer wait'} to hear from it.`);
  if (!forgotten)
    lines.push(
      'Other domains can then be given its addresses. Go on only if nothing there still sends to them.',
    );
  return lines.join('\n');
}

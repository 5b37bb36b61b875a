import { count } from '../../../address/words.js';
import type { MascNode } from '../../../masc/node.js';
import type { Problem } from '../../host/problems.js';

/** Builds the line that `systemctl status` shows. A problem appears in the line only while it lasts. */
export function statusLine(node: MascNode, problems: readonly Problem[], reloadFailed: boolean): string {
  const peers = node.peers();
  const up = peers.filter(({ state }) => state === 'established').length;
  const { managed, local, pending } = node.addressSets();
  const clashes = node.clashes().length;
  const causes = new Set(node.status().shortfalls.map(({ cause }) => cause));
  const kinds = new Set(problems.map(({ kind }) => kind));
  return [
    // Problems come first, because systemctl cuts off long lines.
    kinds.size > 0 && `PROBLEM: ${[...kinds].join(', ')} (see mascctl show status)`,
    `${up}/${peers.length} peers up`,
    `prefixes: ${managed.length} managed, ${local.length} local, ${pending.length} pending`,
    clashes > 0 && count(clashes, 'clash', 'clashes'),
    (causes.has('no-space') || causes.has('hinted')) && 'pool full',
    causes.has('denied') && 'claim denied',
    causes.has('storage') && 'cannot save state',
    reloadFailed && 'last reload failed',
  ]
    .filter(Boolean)
    .join('; ');
}

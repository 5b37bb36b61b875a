import type { TargetJson } from '../../../api/types.js';
import type { Problem } from '../../host/problems.js';
import { inWords } from './routes.js';

export type RouteProblem = Problem<'frr' | 'hook' | 'stray-route'>;

/**
 * Returns the problems of one FRR or hook. Their texts leave out the error, which may differ from one try to the next
 * and would then be logged as a new problem.
 */
export function problemsOf({ kind, name, configured, health, stray }: TargetJson): RouteProblem[] {
  const problems: RouteProblem[] = [];
  if (health === 'failing') {
    const what = kind === 'frr' ? `FRR at ${name} cannot be updated` : `The hook ${name} fails`;
    const result = configured
      ? 'its routes may be missing or out of date'
      : 'it may still announce our routes';
    problems.push({ kind, text: `${what}, so ${result}. Mend the error that "mascctl show routes" gives.` });
  }
  if (stray.length > 0)
    problems.push({
      kind: 'stray-route',
      text:
        `FRR at ${name} announces ${inWords(stray)}, which mascd once added and this domain no longer holds. ` +
        'A saved config brings such lines back. Remove each with "no network" in vtysh, then "write memory".',
    });
  return problems;
}

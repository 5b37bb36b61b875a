import type { RoutesJson, TargetJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { columns, table } from '../../table.js';
import { ago } from './words.js';

export function render({ routes, targets }: RoutesJson, now: Seconds): string {
  const all = [...new Set([...routes, ...targets.flatMap(({ installed }) => installed)])];
  const wanted = new Set(routes);
  const states = targets.map((target) => stateIn(target, wanted));
  const rows = all.map((route) => [route, ...states.map((state) => state(route))]);
  const list = all.length > 0 ? table(['ROUTE', ...targets.map(heading)], rows) : 'There are no routes.';
  if (targets.length === 0)
    return `${list}\n\nNothing is announced: the config has no grib.frr or grib.hook.`;

  const health = table(
    ['TARGET', 'PATH', 'HEALTH', 'SINCE'],
    targets.map((target) => [heading(target), target.name, target.health, ago(target.since, now)]),
  );
  const errors = targets.flatMap((target) => {
    const { lastError } = target;
    return lastError ? [[`${heading(target)} failed ${ago(lastError.time, now)}:`, lastError.text]] : [];
  });
  return [list, health, columns(errors)].filter(Boolean).join('\n\n');
}

function heading({ kind, configured }: TargetJson): string {
  return `${configured ? '' : 'FORMER '}${kind.toUpperCase()}`;
}

function stateIn(target: TargetJson, wanted: ReadonlySet<string>): (route: string) => string {
  const installed = new Set(target.installed);
  const foreign = new Set(target.foreign);
  return (route) => {
    if (!target.configured || !wanted.has(route)) return installed.has(route) ? 'to withdraw' : '';
    if (foreign.has(route)) return "operator's line";
    if (!installed.has(route)) return 'to announce';
    return target.health === 'failing' ? 'installed when last seen' : 'installed';
  };
}

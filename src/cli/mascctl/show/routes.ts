import type { RoutesJson, TargetJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { columns, table } from '../../table.js';
import { ago } from './words.js';

const STRAY_ADVICE = `A stray route is one that mascd once added, and that a saved config may have
brought back. Remove it with "no network" in vtysh, then "write memory".`;

export function render({ routes, targets }: RoutesJson, now: Seconds): string {
  const all = [
    ...new Set([...routes, ...targets.flatMap((target) => [...target.installed, ...strayIn(target)])]),
  ];
  const wanted = new Set(routes);
  const states = targets.map((target) => stateIn(target, wanted));
  const rows = all.map((route) => [route, ...states.map((state) => state(route))]);
  const list = all.length > 0 ? table(['ROUTE', ...targets.map(heading)], rows) : 'There are no routes.';
  if (targets.length === 0)
    return `${list}\n\nNothing is announced: the config has no grib.frr or grib.hook.`;

  const health = table(
    ['TARGET', 'PATH', 'HEALTH', 'SINCE', 'CHECKED'],
    targets.map((target) => [
      heading(target),
      target.name,
      target.health === 'ok' && strayIn(target).length > 0 ? 'stray routes' : target.health,
      ago(target.since, now),
      target.checked ? ago(target.checked, now) : '',
    ]),
  );
  const errors = targets.flatMap((target) => {
    const { lastError } = target;
    return lastError ? [[`${heading(target)} failed ${ago(lastError.time, now)}:`, lastError.text]] : [];
  });
  const advice = targets.some((target) => strayIn(target).length > 0) ? STRAY_ADVICE : '';
  return [list, health, columns(errors), advice].filter(Boolean).join('\n\n');
}

/**
 * Returns the routes that FRR announces again although mascd had withdrawn them, as after loading a saved config. An
 * older daemon, which has not been restarted since an upgrade, does not send this list.
 */
function strayIn({ stray = [] }: TargetJson): readonly string[] {
  return stray;
}

function heading({ kind, configured }: TargetJson): string {
  return `${configured ? '' : 'FORMER '}${kind.toUpperCase()}`;
}

function stateIn(target: TargetJson, wanted: ReadonlySet<string>): (route: string) => string {
  const installed = new Set(target.installed);
  const foreign = new Set(target.foreign);
  const stray = new Set(strayIn(target));
  return (route) => {
    if (stray.has(route)) return 'STRAY: announced, but not held';
    if (!target.configured || !wanted.has(route)) return installed.has(route) ? 'to withdraw' : '';
    if (!foreign.has(route) && !installed.has(route)) return 'to announce';
    const state = foreign.has(route) ? "operator's line" : 'installed';
    return target.health === 'failing' ? `${state} when last seen` : state;
  };
}

import type { Prefix } from '../../address/prefix.js';
import { aggregate, subtract } from '../../address/prefix-set.js';
import { formatPrefix } from '../../address/text.js';
import type { Clash } from '../../masc/views.js';

/** The domain's G-RIB entries: its space, aggregated (§3), less the clashes that it lost (§12.4). */
export function wantedRoutes(managed: readonly Prefix[], clashes: readonly Clash[]): string[] {
  const lost = clashes.filter(({ winner, kept }) => winner === 'remote' && !kept);
  return aggregate(managed)
    .flatMap((prefix) => subtract(prefix, lost))
    .map(formatPrefix);
}

export function without(routes: readonly string[], others: Iterable<string>): string[] {
  const excluded = new Set(others);
  return routes.filter((route) => !excluded.has(route));
}

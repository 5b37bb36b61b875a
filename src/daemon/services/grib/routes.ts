import type { Prefix } from '../../../address/prefix.js';
import { aggregate, subtract } from '../../../address/prefix-set.js';
import { formatPrefix, parsePrefix } from '../../../address/text.js';
import type { Clash } from '../../../masc/views.js';

/**
 * Returns the routes that the domain should have in the G-RIB, the routing table for multicast groups: all the space
 * that it has won, aggregated (§3). A prefix in a clash (§12.4) is left out if the other domain has the better claim,
 * unless the operator chose to keep it.
 */
export function wantedRoutes(managed: readonly Prefix[], clashes: readonly Clash[]): string[] {
  const lost = clashes.filter(({ winner, kept }) => winner === 'remote' && !kept);
  return aggregate(managed)
    .flatMap((prefix) => subtract(prefix, lost))
    .map(formatPrefix);
}

/** Returns those of `routes` that cover any address outside the prefixes in `space`. */
export function beyond(routes: readonly string[], space: readonly string[]): string[] {
  if (routes.length === 0) return [];
  const prefixes = space.map(parsePrefix);
  return routes.filter((route) => subtract(parsePrefix(route), prefixes).length > 0);
}

export function inWords(routes: readonly string[]): string {
  return routes.length > 8 ? `${routes.length} routes` : routes.join(', ');
}

export function without(routes: readonly string[], others: Iterable<string>): string[] {
  const excluded = new Set(others);
  return routes.filter((route) => !excluded.has(route));
}

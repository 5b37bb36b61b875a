import { covers, overlaps, type Prefix, roundUp, samePrefix, sizeOf } from '../address/prefix.js';
import { inside, subtract, totalSize } from '../address/prefix-set.js';
import type { Decisions } from './holding/journal.js';
import type { Demand } from './settings.js';

type Edits = Pick<Decisions, 'demand' | 'dropped'>;

/** The configured demand, less what the operator dropped at run time, plus what they added. */
export function currentDemand(configured: readonly Demand[], edits: Edits): readonly Demand[] {
  if (edits.demand.length + edits.dropped.length === 0) return configured;
  return [...remaining(configured, edits.dropped), ...edits.demand];
}

/**
 * Returns the operator's changes to the demand once the prefixes in `released` are given up, so that they are not
 * claimed again. Demand that names those addresses is dropped. Demand for a number of addresses is reduced by the
 * amount that the domain's remaining space, `left`, no longer covers.
 */
export function dropDemand(
  configured: readonly Demand[],
  edits: Edits,
  released: readonly Prefix[],
  left: readonly Prefix[],
  applies: (demand: Demand) => boolean,
): Edits {
  const fromConfig = remaining(configured, edits.dropped);
  const all = [...fromConfig, ...edits.demand];
  const replacements = new Map<number, Demand[]>();
  const current = (): Demand[] => all.flatMap((demand, index) => replacements.get(index) ?? [demand]);
  let unexplained = totalSize(released);

  all.forEach((demand, index) => {
    if (
      !('prefix' in demand) ||
      !applies(demand) ||
      !released.some((prefix) => overlaps(prefix, demand.prefix))
    )
      return;
    replacements.set(
      index,
      subtract(demand.prefix, released).map((prefix) => ({ ...demand, prefix })),
    );
    unexplained -= totalSize(inside(released, demand.prefix));
  });
  // The newest demand is reduced first, so that the demand in the config is the last to be touched.
  for (let index = all.length - 1; index >= 0; index--) {
    const demand = all[index] as Demand;
    if ('prefix' in demand || !applies(demand)) continue;
    const { within } = demand;
    const unmet = wantedIn(current().filter(applies), within) - totalSize(inside(left, within));
    const less = Math.min(roundUp(demand.addresses), unmet, unexplained, totalSize(inside(released, within)));
    if (less <= 0) continue;
    // Demand is claimed as whole prefixes, so the remainder is split into sizes that are powers of two.
    replacements.set(
      index,
      powersOfTwo(roundUp(demand.addresses) - less).map((addresses) => ({ ...demand, addresses })),
    );
    unexplained -= less;
  }
  const stillDropped = remaining(configured, fromConfig);
  return {
    demand: all.flatMap(
      (demand, index) => replacements.get(index) ?? (index < fromConfig.length ? [] : [demand]),
    ),
    dropped: [...stillDropped, ...fromConfig.filter((_, index) => replacements.has(index))],
  };
}

export function rangeOf(demand: Demand): Prefix {
  return 'prefix' in demand ? demand.prefix : demand.within;
}

export function sameDemand(a: Demand, b: Demand): boolean {
  const size = (demand: Demand): number => ('prefix' in demand ? -1 : demand.addresses);
  return a.purpose === b.purpose && size(a) === size(b) && samePrefix(rangeOf(a), rangeOf(b));
}

function wantedIn(demands: readonly Demand[], range: Prefix): number {
  return demands
    .filter((demand) => covers(range, rangeOf(demand)))
    .reduce(
      (sum, demand) => sum + ('prefix' in demand ? sizeOf(demand.prefix) : roundUp(demand.addresses)),
      0,
    );
}

/** Returns `demands` with one equal demand removed for each entry of `gone`. */
function remaining(demands: readonly Demand[], gone: readonly Demand[]): Demand[] {
  const left = [...demands];
  for (const demand of gone) {
    const index = left.findIndex((other) => sameDemand(other, demand));
    if (index >= 0) left.splice(index, 1);
  }
  return left;
}

function powersOfTwo(total: number): number[] {
  if (total < 1) return [];
  const largest = roundUp(total) === total ? total : roundUp(total) / 2;
  return [largest, ...powersOfTwo(total - largest)];
}

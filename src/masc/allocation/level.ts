import type { Prefix } from '../../address/prefix.js';
import type { AddressSpace } from '../claims/address-space.js';
import type { Context } from '../claims/context.js';
import type { KeptClash } from '../storage.js';
import type { Agenda } from './agenda.js';
import type { Market } from './market.js';
import type { Need } from './needs.js';
import type { Stock } from './stock.js';

/** One of the domain's two address sets (§4.1), with all that a decision about it depends on. */
export interface Level {
  readonly context: Context;
  readonly agenda: Agenda;
  readonly set: 'managed' | 'local';
  /** Whether this set is the one that applications use: the local set, or a leaf's managed set. */
  readonly isUsedLocally: boolean;
  readonly markets: ReadonlyMap<AddressSpace, Market>;
  readonly stock: Stock;
  readonly needs: readonly Need[];
  /** Demand for given prefixes. */
  readonly exact: readonly Prefix[];
  readonly clashed: readonly Prefix[];
  readonly kept: readonly KeptClash[];
  /** The addresses of `prefix` that leases or children use. */
  usedIn(prefix: Prefix): number;
}

export function marketOf(level: Level, { space }: { readonly space: AddressSpace }): Market {
  return level.markets.get(space) as Market;
}

/** The markets in which new space may be claimed: those of this node's own parents, while it has any. */
export function reachable(level: Level): Market[] {
  const markets = [...level.markets.values()];
  const direct = markets.filter((market) => market.reach === 'direct');
  const hasOwnParent = direct.some((market) => !market.isPool);
  return hasOwnParent ? direct : markets.filter((market) => market.reach !== 'none');
}

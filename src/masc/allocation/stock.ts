import { intersection, overlaps, type Prefix } from '../../address/prefix.js';
import { aggregate, PrefixSet } from '../../address/prefix-set.js';
import type { Piece } from './holdings.js';
import type { Intent } from './intent.js';

/** What the domain has, or is about to have, in one of its two address sets. */
export class Stock {
  readonly active: Piece[];
  readonly deprecated: Piece[];
  /** Active and pending space, aggregated: what demand is measured against. */
  readonly supply: Prefix[];
  /** What the pending claims cover. */
  readonly claimed: PrefixSet;

  constructor(
    readonly held: readonly Piece[],
    readonly pending: readonly Intent[],
  ) {
    this.active = held.filter((piece) => !piece.entry.deprecated);
    this.deprecated = held.filter((piece) => piece.entry.deprecated);
    const coming = pending.map(({ entry }) => entry).filter((entry) => !entry.deprecated);
    this.supply = aggregate([...this.active, ...coming]);
    this.claimed = new PrefixSet(pending.map(({ entry }) => entry));
  }

  get isBeingRenewed(): boolean {
    return this.held.every((piece) => this.claimed.covers(piece));
  }

  isPending(prefix: Prefix): boolean {
    return this.claimed.touches(prefix);
  }
}

/** The parts of `prefixes` that lie within `range`. */
export function inside(prefixes: readonly Prefix[], range: Prefix): Prefix[] {
  return prefixes.filter((prefix) => overlaps(prefix, range)).map((prefix) => intersection(prefix, range));
}

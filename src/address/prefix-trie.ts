import type { Random } from '../time/random.js';
import type { Prefix } from './prefix.js';
import { type Measure, SummaryTree } from './summary-tree.js';

/**
 * A map from prefixes of both families to values. Questions about overlap, cover, free space and
 * deadlines cost the depth of the trie and the size of the answer.
 */
export class PrefixTrie<T> {
  private ipv4: SummaryTree<T> | undefined;
  private ipv6: SummaryTree<T> | undefined;

  constructor(private readonly measure: Measure<T>) {}

  /** Replaces the value at `prefix`; undefined deletes it. Also call it when a value's measure changes. */
  update<A>(prefix: Prefix, change: (old: T | undefined, argument: A) => T | undefined, argument: A): void {
    if (typeof prefix.address === 'number') this.ipv4 ??= new SummaryTree(0, this.measure);
    else this.ipv6 ??= new SummaryTree(0n, this.measure);
    this.tree(prefix)?.update(prefix, change, argument);
  }

  /** Visits values that overlap `prefix`, in prefix order, until `test` holds. */
  someOverlapping<A>(prefix: Prefix, test: (value: T, argument: A) => boolean, argument: A): boolean {
    return this.tree(prefix)?.some(prefix, true, test, argument) ?? false;
  }

  /** The same for the values at or above `prefix`. */
  someCovering<A>(prefix: Prefix, test: (value: T, argument: A) => boolean, argument: A): boolean {
    return this.tree(prefix)?.some(prefix, false, test, argument) ?? false;
  }

  /** How many addresses of `within` are taken. */
  takenIn(within: Prefix): number {
    return this.tree(within)?.takenIn(within) ?? 0;
  }

  /** The length of the largest free prefix in `within`; infinite if there is none. */
  widestFree(within: Prefix): number {
    return this.tree(within)?.widestFree(within) ?? within.length;
  }

  /** Up to `limit` maximal free prefixes of at most `maxLength`; with `random`, in no fixed order. */
  freeBlocks(within: Prefix, maxLength: number, limit: number, random?: Random): Prefix[] {
    const tree = this.tree(within);
    if (tree) return tree.freeBlocks(within, maxLength, limit, random);
    return within.length <= maxLength ? [{ address: within.address, length: within.length }] : [];
  }

  /** The earliest deadline of any value. */
  nextDue(): number {
    return Math.min(this.ipv4?.nextDue() ?? Infinity, this.ipv6?.nextDue() ?? Infinity);
  }

  /** Up to `limit` values of each family whose deadline is at most `time`. */
  dueBy(time: number, limit: number): T[] {
    return [...(this.ipv4?.dueBy(time, limit) ?? []), ...(this.ipv6?.dueBy(time, limit) ?? [])];
  }

  private tree(prefix: Prefix): SummaryTree<T> | undefined {
    return typeof prefix.address === 'number' ? this.ipv4 : this.ipv6;
  }
}

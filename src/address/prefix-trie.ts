import type { Random } from '../time/random.js';
import type { Prefix } from './prefix.js';
import { type Measure, SummaryTree } from './summary-tree.js';

/**
 * A prefix trie maps prefixes of both families to values. A query about overlap, free space or deadlines takes time in
 * proportion to the depth of the trie and the size of the answer, not to the number of values.
 */
export class PrefixTrie<T> {
  private ipv4: SummaryTree<T> | undefined;
  private ipv6: SummaryTree<T> | undefined;

  constructor(private readonly measure: Measure<T>) {}

  /**
   * Replaces the value at `prefix` with the result of `change`, or deletes it if that is undefined. Callers must also
   * update a value whenever its `Measure` would answer differently, because the trie caches those answers.
   */
  update<A>(prefix: Prefix, change: (old: T | undefined, argument: A) => T | undefined, argument: A): void {
    if (typeof prefix.address === 'number') this.ipv4 ??= new SummaryTree(0, this.measure);
    else this.ipv6 ??= new SummaryTree(0n, this.measure);
    this.tree(prefix)?.update(prefix, change, argument);
  }

  /** Tests the values whose prefixes overlap `prefix`, in prefix order, and returns true as soon as one passes. */
  someOverlapping<A>(prefix: Prefix, test: (value: T, argument: A) => boolean, argument: A): boolean {
    return this.tree(prefix)?.some(prefix, true, test, argument) ?? false;
  }

  /** Tests the values whose prefixes equal or contain `prefix`, and returns true as soon as one passes. */
  someCovering<A>(prefix: Prefix, test: (value: T, argument: A) => boolean, argument: A): boolean {
    return this.tree(prefix)?.some(prefix, false, test, argument) ?? false;
  }

  /** Returns how many addresses of `within` are taken, according to `Measure.takes`. */
  takenIn(within: Prefix): number {
    return this.tree(within)?.takenIn(within) ?? 0;
  }

  /** Returns the prefix length of the largest free block in `within`, or infinity if nothing there is free. */
  widestFree(within: Prefix): number {
    return this.tree(within)?.widestFree(within) ?? within.length;
  }

  /**
   * Returns up to `limit` free blocks in `within`, each as large as it can be and with a prefix length of at most
   * `maxLength`. The blocks come in address order, or in a random order if `random` is given.
   */
  freeBlocks(within: Prefix, maxLength: number, limit: number, random?: Random): Prefix[] {
    const tree = this.tree(within);
    if (tree) return tree.freeBlocks(within, maxLength, limit, random);
    return within.length <= maxLength ? [{ address: within.address, length: within.length }] : [];
  }

  /** Returns the earliest deadline of any value, or infinity if the trie is empty. */
  nextDue(): number {
    return Math.min(this.ipv4?.nextDue() ?? Infinity, this.ipv6?.nextDue() ?? Infinity);
  }

  /** Returns the values whose deadline is at or before `time`, up to `limit` of them for each address family. */
  dueBy(time: number, limit: number): T[] {
    return [...(this.ipv4?.dueBy(time, limit) ?? []), ...(this.ipv6?.dueBy(time, limit) ?? [])];
  }

  private tree(prefix: Prefix): SummaryTree<T> | undefined {
    return typeof prefix.address === 'number' ? this.ipv4 : this.ipv6;
  }
}

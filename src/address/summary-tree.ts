import type { Random } from '../time/random.js';
import { type Address, bitAt, widthOf } from './address.js';
import { halves, type Prefix, sizeOf } from './prefix.js';
import { NONE, RadixTree, ROOT, STALE } from './radix-tree.js';

export interface Measure<T> {
  /** Returns whether the value takes up its prefix, so that those addresses do not count as free. */
  takes(value: T): boolean;
  /** Returns the value's deadline, by which the tree's `nextDue` and `dueBy` find that value. */
  due(value: T): number;
}

/** FULL stands in place of a prefix length where a subtree has no free address. */
const FULL = 255;

/**
 * A summary tree is a radix tree whose nodes cache three facts about their subtree: the number of addresses taken, the
 * length of the largest free prefix (kept in the node's mark) and the earliest deadline. A change only marks its path
 * as stale, and the next query recomputes the stale nodes, so a flood of changes stays cheap.
 */
export class SummaryTree<T> extends RadixTree<T> {
  private taken = new Float64Array(0);
  private due = new Float64Array(0);

  constructor(
    zero: Address,
    private readonly measure: Measure<T>,
  ) {
    super(zero);
  }

  takenIn(within: Prefix): number {
    if (this.isCovered(within)) return sizeOf(within);
    this.refresh();
    return this.takenAt(this.top(within));
  }

  widestFree(within: Prefix): number {
    if (this.isCovered(within)) return Infinity;
    this.refresh();
    const widest = this.widestAround(within.length, this.top(within));
    return widest === FULL ? Infinity : widest;
  }

  freeBlocks(within: Prefix, maxLength: number, limit: number, random?: Random): Prefix[] {
    const blocks: Prefix[] = [];
    const visit = (prefix: Prefix, node: number | undefined): void => {
      const widest = this.widestAround(prefix.length, node);
      if (blocks.length >= limit || widest > maxLength || widest === FULL) return;
      if (node === undefined || widest === prefix.length) {
        blocks.push(prefix);
        return;
      }
      const parts = halves(prefix);
      for (const bit of random && random() < 0.5 ? ([1, 0] as const) : ([0, 1] as const)) {
        if (this.length(node) === prefix.length) visit(parts[bit], this.child(node, bit) || undefined);
        else visit(parts[bit], bitAt(this.address(node), prefix.length) === bit ? node : undefined);
      }
    };
    this.refresh();
    if (!this.isCovered(within)) visit({ address: within.address, length: within.length }, this.top(within));
    return blocks;
  }

  nextDue(): number {
    this.refresh();
    return this.due[ROOT] as number;
  }

  dueBy(time: number, limit: number): T[] {
    const found: T[] = [];
    const visit = (node: number): void => {
      if (found.length >= limit || (this.due[node] as number) > time) return;
      const value = this.values[node];
      if (value !== undefined && this.measure.due(value) <= time) found.push(value);
      for (const bit of [0, 1]) if (this.child(node, bit) !== NONE) visit(this.child(node, bit));
    };
    this.refresh();
    visit(ROOT);
    return found;
  }

  private isCovered(prefix: Prefix): boolean {
    return this.some(prefix, false, this.measure.takes, undefined);
  }

  private takenAt(node: number | undefined): number {
    return node === undefined ? 0 : (this.taken[node] as number);
  }

  /** Returns the length of the largest free prefix inside a prefix of `length`, whose subtree starts at `node`. */
  private widestAround(length: number, node: number | undefined): number {
    if (node === undefined || this.taken[node] === 0) return length;
    return this.length(node) > length ? length + 1 : this.mark(node);
  }

  private refresh(): void {
    if (this.taken.length < this.values.length) {
      this.taken = grown(this.taken, this.values.length);
      this.due = grown(this.due, this.values.length);
    }
    this.summarize(ROOT);
  }

  private summarize(node: number): void {
    if (this.mark(node) !== STALE) return;
    const value = this.values[node];
    const length = this.length(node);
    let due = value === undefined ? Infinity : this.measure.due(value);
    let taken = 0;
    let widest = FULL;
    for (let bit = 0; bit < 2; bit++) {
      const child = this.child(node, bit) || undefined;
      if (child !== undefined) {
        this.summarize(child);
        due = Math.min(due, this.due[child] as number);
      }
      taken += this.takenAt(child);
      widest = Math.min(widest, this.widestAround(length + 1, child));
    }
    const full = value !== undefined && this.measure.takes(value);
    this.due[node] = due;
    this.taken[node] = full ? 2 ** (widthOf(this.address(node)) - length) : taken;
    this.setMark(node, full ? FULL : widest);
  }
}

function grown(array: Float64Array, needed: number): Float64Array<ArrayBuffer> {
  const larger = new Float64Array(Math.ceil(1.25 * needed));
  larger.set(array);
  return larger;
}

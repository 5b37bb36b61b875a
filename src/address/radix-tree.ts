import { type Address, bitAt, commonBits, truncate } from './address.js';
import type { Prefix } from './prefix.js';

/** The root is node 0 and nobody's child, so 0 also stands for "no child". */
export const ROOT = 0;
export const NONE = 0;
/** A node's mark after any change at or below it. */
export const STALE = -1;

// A node is four cells: its two children, an IPv4 address, and a word with its prefix length in the low
// octet, then whether it has a value, and its mark in the high half. A step down reads one cache line.
const CELLS = 4;
const ADDRESS = 2;
const WORD = 3;
const HAS_VALUE = 0x100;

/** A path-compressed binary trie of one family. Nodes are array indices, which halves their memory. */
export class RadixTree<T> {
  /** Only an IPv6 tree has these. */
  private readonly wideAddresses: Address[] | undefined;
  protected readonly values: (T | undefined)[] = [undefined];
  private cells = new Int32Array(4 * CELLS);
  /** Unused nodes, chained through their first cell. */
  private spare = NONE;

  constructor(zero: Address) {
    this.wideAddresses = typeof zero === 'bigint' ? [zero] : undefined;
    this.setMark(ROOT, STALE);
  }

  update<A>(prefix: Prefix, change: (old: T | undefined, argument: A) => T | undefined, argument: A): void {
    const { address, length } = prefix;
    let grandparent = ROOT;
    let parent = ROOT;
    let node = ROOT;
    this.setMark(ROOT, STALE);
    while (this.length(node) < length) {
      grandparent = parent;
      parent = node;
      node = this.descend(parent, address, length);
      this.setMark(node, STALE);
    }
    const value = change(this.values[node], argument);
    this.values[node] = value;
    this.cells[node * CELLS + WORD] = (STALE << 16) | (value === undefined ? 0 : HAS_VALUE) | length;
    if (this.prune(node, parent)) this.prune(parent, grandparent);
  }

  /** Visits the values at or above `prefix`, then with `below` those under it, until `test` holds. */
  some<A>(prefix: Prefix, below: boolean, test: (value: T, argument: A) => boolean, argument: A): boolean {
    const { address, length } = prefix;
    let node = ROOT;
    do {
      const here = this.length(node);
      if (commonBits(address, this.address(node)) < Math.min(here, length)) return false;
      if (here >= length && below) return this.someFrom(node, test, argument);
      if (here <= length && this.word(node) & HAS_VALUE && test(this.values[node] as T, argument))
        return true;
      if (here >= length) return false;
      node = this.child(node, bitAt(address, here));
    } while (node !== NONE);
    return false;
  }

  /** The highest node at or under `prefix`. */
  protected top(prefix: Prefix): number | undefined {
    let node = ROOT;
    while (this.length(node) < prefix.length) {
      node = this.child(node, bitAt(prefix.address, this.length(node)));
      if (node === NONE) return undefined;
    }
    return commonBits(prefix.address, this.address(node)) >= prefix.length ? node : undefined;
  }

  protected address(node: number): Address {
    return this.wideAddresses?.[node] ?? (this.cells[node * CELLS + ADDRESS] as number) >>> 0;
  }

  protected length(node: number): number {
    return this.word(node) & 0xff;
  }

  protected child(node: number, bit: number): number {
    return this.cells[node * CELLS + bit] as number;
  }

  protected mark(node: number): number {
    return this.word(node) >> 16;
  }

  protected setMark(node: number, mark: number): void {
    this.cells[node * CELLS + WORD] = (mark << 16) | (this.word(node) & 0xffff);
  }

  private word(node: number): number {
    return this.cells[node * CELLS + WORD] as number;
  }

  private someFrom<A>(node: number, test: (value: T, argument: A) => boolean, argument: A): boolean {
    const value = this.values[node];
    if (value !== undefined && test(value, argument)) return true;
    const zero = this.child(node, 0);
    const one = this.child(node, 1);
    return (
      (zero !== NONE && this.someFrom(zero, test, argument)) ||
      (one !== NONE && this.someFrom(one, test, argument))
    );
  }

  /** The next node on the way to a prefix. It is made if it is missing, or if the path forks before it. */
  private descend(parent: number, address: Address, length: number): number {
    const next = this.child(parent, bitAt(address, this.length(parent)));
    if (next === NONE) return this.link(parent, this.create(address, length));
    const shared = Math.min(commonBits(address, this.address(next)), length);
    if (shared >= this.length(next)) return next;
    const fork = this.create(truncate(address, shared), shared);
    this.link(fork, next);
    return this.link(parent, fork);
  }

  private link(parent: number, node: number): number {
    this.cells[parent * CELLS + bitAt(this.address(node), this.length(parent))] = node;
    return node;
  }

  private create(address: Address, length: number): number {
    const node = this.spare === NONE ? this.values.length : this.spare;
    if (node === this.spare) this.spare = this.child(node, 0);
    else if (node * CELLS === this.cells.length) {
      const cells = new Int32Array(2 * this.cells.length);
      cells.set(this.cells);
      this.cells = cells;
    }
    this.cells[node * CELLS] = NONE;
    this.cells[node * CELLS + 1] = NONE;
    this.cells[node * CELLS + WORD] = length;
    if (this.wideAddresses) this.wideAddresses[node] = address;
    else this.cells[node * CELLS + ADDRESS] = address as number;
    this.values[node] = undefined;
    return node;
  }

  /** Removes a node that neither holds a value nor forks, and says whether it was a leaf. */
  private prune(node: number, parent: number): boolean {
    if (node === ROOT || this.values[node] !== undefined) return false;
    const zero = this.child(node, 0);
    const one = this.child(node, 1);
    if (zero !== NONE && one !== NONE) return false;
    this.cells[parent * CELLS + bitAt(this.address(node), this.length(parent))] = zero || one;
    this.cells[node * CELLS] = this.spare;
    this.spare = node;
    return zero === one;
  }
}

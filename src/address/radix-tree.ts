import { type Address, bitAt, commonBits, truncate } from './address.js';
import type { Prefix } from './prefix.js';

/** The tree's root is node 0 and is no node's child, so 0 can also stand for "no child". */
export const ROOT = 0;
export const NONE = 0;
/**
 * Each node has a 16-bit mark, in which a subclass caches a fact about the subtree. A change at or below the node sets
 * the mark to STALE.
 */
export const STALE = -1;

// A node takes four 32-bit cells: its two children, its IPv4 address, and a packed word. The word has the prefix length
// in its low octet, then the HAS_VALUE bit, and the mark in its high half. A step down the tree thus reads one cache
// line.
const CELLS = 4;
const ADDRESS = 2;
const WORD = 3;
const HAS_VALUE = 0x100;

/**
 * A radix tree is a path-compressed binary trie for one address family. Its nodes are array indices, which take half
 * the memory of objects.
 */
export class RadixTree<T> {
  /** An IPv6 tree keeps each node's address in `wideAddresses`, because 128 bits do not fit a cell. */
  private readonly wideAddresses: Address[] | undefined;
  protected readonly values: (T | undefined)[] = [undefined];
  private cells = new Int32Array(4 * CELLS);
  /** `spare` is the first node of the free list. Each unused node names the next in its first cell. */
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

  /**
   * Tests the values whose prefixes equal or contain `prefix`, and returns true as soon as one passes. With `below`,
   * the values inside `prefix` are tested too.
   */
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

  /** Returns the root of the subtree that holds all nodes inside `prefix`, or undefined if there are none. */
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

  /**
   * Returns the child of `parent` on the way to a prefix. A node is created if the child is missing, or if the way
   * branches off above the child.
   */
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

  /**
   * Removes the node if it has no value and fewer than two children. Returns true if it removed a leaf, because the
   * parent may then be needless too.
   */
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

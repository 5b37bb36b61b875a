import { type Address, offset } from '../../address/address.js';
import { AddressBag, Avoidance } from './avoidance.js';
import type { Segment } from './segments.js';

/** A first-in, first-out queue whose `shift` takes constant time, unlike that of a large array. */
class Fifo<T> {
  private items: T[] = [];
  private head = 0;

  get size(): number {
    return this.items.length - this.head;
  }

  peek(): T | undefined {
    return this.items[this.head];
  }

  push(item: T): void {
    this.items.push(item);
  }

  retain(isKept: (item: T) => boolean): void {
    this.items = this.items.slice(this.head).filter(isKept);
    this.head = 0;
  }

  shift(): T | undefined {
    const item = this.items[this.head];
    if (item !== undefined && ++this.head > 1024 && this.head > this.size) {
      this.items = this.items.slice(this.head);
      this.head = 0;
    }
    return item;
  }
}

interface Freed {
  readonly address: Address;
  /** `turn` grows with each address that is freed, so a lower turn has been free for longer. */
  readonly turn: number;
}

/**
 * A free list says where one segment's free addresses are. An address on it may have been taken since it was listed.
 */
export class FreeList {
  /**
   * These free addresses are tried first. They were offered but never granted, or were avoided and are to be rechecked.
   */
  returned: Address[] = [];
  private tidyAt = 1024;
  /** The cursor is the first address of the segment that the search for unused addresses has not reached yet. */
  cursor: Address;
  readonly freed = new Fifo<Freed>();
  /** These free addresses were skipped because a taken group has the same Ethernet address. */
  readonly passedOver = new Fifo<Address>();
  /** These free addresses were skipped because they, or groups with their Ethernet address, are seen in use. */
  readonly avoided = { [Avoidance.TWIN]: new AddressBag(), [Avoidance.SEEN]: new AddressBag() };
  /** `taken` counts the segment's addresses that are leased or offered. */
  taken = 0;
  /**
   * `hasForgotten` is true once old entries were dropped from `freed`. Their addresses may be free yet on no list, so
   * the cursor must go through the segment again to find them.
   */
  hasForgotten = false;

  constructor(public segment: Segment) {
    this.cursor = segment.first;
  }

  /**
   * Lists an address as free again. A request for a specific address takes it without unlisting it, so the same address
   * may be put back many times, and duplicates are purged as the list grows.
   */
  putBack(address: Address): void {
    if (this.returned.push(address) < this.tidyAt) return;
    this.returned = [...new Set(this.returned)];
    this.tidyAt = Math.max(1024, 2 * this.returned.length);
  }

  advance(past: Address): void {
    this.cursor = offset(past, 1);
  }
}

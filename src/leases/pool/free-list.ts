import { type Address, offset } from '../../address/address.js';
import { AddressBag, Avoidance } from './avoidance.js';
import type { Segment } from './segments.js';

/** A queue whose front is taken in constant time. */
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
  /** Counts up with each freeing. */
  readonly turn: number;
}

/** Where one segment's free addresses are to be found. What it lists may have been taken since. */
export class FreeList {
  /** Addresses that were set aside for a request and never granted. */
  returned: Address[] = [];
  private tidyAt = 1024;
  /** The first address that has not been looked at. */
  cursor: Address;
  readonly freed = new Fifo<Freed>();
  /** Free, but on the Ethernet address of a group in use. */
  readonly passedOver = new Fifo<Address>();
  /** Free, but avoided. */
  readonly avoided = { [Avoidance.TWIN]: new AddressBag(), [Avoidance.SEEN]: new AddressBag() };
  /** Leased or set aside. */
  taken = 0;
  /** Whether a free address behind the cursor may be on no list. */
  hasForgotten = false;

  constructor(public segment: Segment) {
    this.cursor = segment.first;
  }

  /** A request for a given address takes it without looking here, so it may come back many times. */
  putBack(address: Address): void {
    if (this.returned.push(address) < this.tidyAt) return;
    this.returned = [...new Set(this.returned)];
    this.tidyAt = Math.max(1024, 2 * this.returned.length);
  }

  advance(past: Address): void {
    this.cursor = offset(past, 1);
  }
}

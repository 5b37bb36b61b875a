import type { Address } from '../../address/address.js';

const PAGE = 16;

/**
 * A map for keys that are mostly consecutive, as leased addresses are. Each run of 16 numeric keys shares one array.
 * For a million keys that takes a quarter of the memory of a Map, and causes far fewer CPU cache misses.
 */
export class PagedMap<Value> {
  private readonly pages = new Map<number, (Value | undefined)[]>();
  private readonly wide = new Map<bigint, Value>();

  get(key: Address): Value | undefined {
    if (typeof key !== 'number') return this.wide.get(key);
    return this.pages.get(Math.floor(key / PAGE))?.[key & (PAGE - 1)];
  }

  has(key: Address): boolean {
    return this.get(key) !== undefined;
  }

  /** Sets a key's value and returns the previous one. A value of undefined deletes the key. */
  set(key: Address, value: Value | undefined): Value | undefined {
    if (typeof key !== 'number') {
      const old = this.wide.get(key);
      if (value === undefined) this.wide.delete(key);
      else this.wide.set(key, value);
      return old;
    }
    const number = Math.floor(key / PAGE);
    let page = this.pages.get(number);
    if (!page) {
      page = new Array(PAGE);
      this.pages.set(number, page);
    }
    const old = page[key & (PAGE - 1)];
    page[key & (PAGE - 1)] = value;
    if (value === undefined && page.every((other) => other === undefined)) this.pages.delete(number);
    return old;
  }

  forEachKey(visit: (key: Address) => void): void {
    for (const [number, page] of this.pages)
      for (let at = 0; at < PAGE; at++) if (page[at] !== undefined) visit(number * PAGE + at);
    for (const key of this.wide.keys()) visit(key);
  }
}

import { type Address, offset, truncate, widthOf } from '../address/address.js';
import { ethernetKey } from '../address/groups.js';
import { lastAddress, overlaps, type Prefix } from '../address/prefix.js';
import { contains, type Range, sameRange } from '../address/range.js';
import { PagedMap } from './paged-map.js';
import { byPreference, type Segment } from './segments.js';
import { type Share, WHOLE } from './settings.js';
import { nextLeasable } from './share.js';
import { Shelf } from './shelf.js';
import { FREED_MEMORY } from './store.js';

/** How far to look, among addresses that shared an Ethernet address, for one that no longer does. */
const SECOND_LOOKS = 16;
const BLOCK_BITS = 8;

/** Which addresses are taken, by what, and which to give out next. A choice takes constant time, however full. */
export class Pool<Holder> {
  /** Best first. */
  shelves: Shelf[] = [];
  private byAddress: Shelf[] = [];
  private share = WHOLE;
  private readonly holders = new PagedMap<Holder>();
  private readonly ethernet = new PagedMap<number>();
  /** Taken addresses in each block of 256, by its first address. */
  private readonly blocks = new Map<Address, number>();
  /** Addresses that a lease has left, with their turn; oldest first. */
  private freed = new Map<Address, number>();
  private turns = 0;

  /** `segments` are in address order. */
  setSegments(segments: readonly Segment[], share: Share): void {
    const isSame =
      share.index === this.share.index &&
      share.count === this.share.count &&
      segments.length === this.byAddress.length &&
      this.byAddress.every((shelf, index) => sameRange(shelf.segment, segments[index] as Segment));
    this.share = share;
    if (isSame)
      for (const [index, shelf] of this.byAddress.entries()) shelf.segment = segments[index] as Segment;
    else this.restock(segments);
    this.shelves = this.byAddress.toSorted((a, b) => byPreference(a.segment, b.segment));
  }

  /** Starts from a store's list of freed addresses, longest free first. */
  setFreed(addresses: readonly Address[]): void {
    this.freed = new Map(addresses.map((address) => [address, this.turns++]));
    this.restock(this.byAddress.map(({ segment }) => segment));
    this.setSegments(
      this.byAddress.map(({ segment }) => segment),
      this.share,
    );
  }

  holderOf(address: Address): Holder | undefined {
    return this.holders.get(address);
  }

  shelfOf(address: Address): Shelf | undefined {
    let [low, high] = [0, this.byAddress.length - 1];
    while (low <= high) {
      const middle = (low + high) >> 1;
      const shelf = this.byAddress[middle] as Shelf;
      if (address < shelf.segment.first) high = middle - 1;
      else if (address > shelf.segment.last) low = middle + 1;
      else return shelf;
    }
    return undefined;
  }

  takenIn(prefix: Prefix): number {
    let count = 0;
    const length = widthOf(prefix.address) - BLOCK_BITS;
    if (prefix.length <= length) {
      for (const [address, taken] of this.blocks) if (overlaps(prefix, { address, length })) count += taken;
    } else {
      for (let at = prefix.address, last = lastAddress(prefix); at <= last; at = offset(at, 1))
        count += Number(this.holders.has(at));
    }
    return count;
  }

  /** Also passes an address from one holder to the next. */
  take(address: Address, holder: Holder): void {
    if (this.holders.set(address, holder) === undefined) this.count(address, 1);
  }

  /** An address that was in use goes to the back of the queue; one that never was, to the front. */
  free(address: Address, wasUsed: boolean): void {
    if (this.holders.set(address, undefined) === undefined) return;
    const shelf = this.count(address, -1);
    if (!wasUsed) {
      if (this.isOurs(address)) shelf?.putBack(address);
      return;
    }
    const turn = this.turns++;
    this.freed.delete(address);
    this.freed.set(address, turn);
    if (this.isOurs(address)) shelf?.freed.push({ address, turn });
    // An address that is asked for again and again leaves an outdated entry each time.
    if (shelf && shelf.freed.size > 2 * this.freed.size + 1024)
      shelf.freed.retain((entry) => this.freed.get(entry.address) === entry.turn);
    if (this.turns % (FREED_MEMORY / 4) === 0) this.forgetOldest();
  }

  /**
   * The best free address on `shelves`: one never used, else the one free for longest, and only then one that
   * shares its Ethernet address. The caller must take it before it asks again.
   */
  choose(shelves: readonly Shelf[]): Address | undefined {
    for (const shelf of shelves) {
      const address = this.unused(shelf);
      if (address !== undefined) return address;
    }
    return this.longestFree(shelves) ?? this.sharingEthernet(shelves);
  }

  /** The same within part of a segment. It searches, so it is for operators' requests, not clients'. */
  chooseIn(range: Range, limit: number): Address[] {
    const ranked: [rank: number, Address][] = [];
    let perfect = 0;
    for (
      let at = nextLeasable(range.first, this.share);
      at <= range.last && perfect < limit;
      at = nextLeasable(offset(at, 1), this.share)
    ) {
      if (this.holders.has(at)) continue;
      const rank = (this.freed.get(at) ?? -1) + (this.ethernet.has(ethernetKey(at)) ? this.turns + 1 : 0);
      if (rank < 0) perfect++;
      ranked.push([rank, at]);
    }
    return ranked
      .sort((a, b) => a[0] - b[0])
      .slice(0, limit)
      .map(([, address]) => address);
  }

  private unused(shelf: Shelf): Address | undefined {
    for (let address = shelf.returned.pop(); address !== undefined; address = shelf.returned.pop()) {
      // One that was asked for by address has kept its place in the queue.
      const isQueued = (this.freed.get(address) ?? -1) >= (shelf.freed.peek()?.turn ?? Infinity);
      if (!isQueued && !this.holders.has(address) && this.isClear(address, shelf)) return address;
    }
    while (shelf.cursor <= shelf.segment.last) {
      const address = nextLeasable(shelf.cursor, this.share);
      shelf.advance(address);
      if (!contains(shelf.segment, address) || this.holders.has(address) || this.freed.has(address)) continue;
      if (this.isClear(address, shelf)) return address;
    }
    if (!shelf.hasForgotten) return undefined;
    shelf.hasForgotten = false;
    shelf.cursor = shelf.segment.first;
    return this.unused(shelf);
  }

  private longestFree(shelves: readonly Shelf[]): Address | undefined {
    for (;;) {
      let oldest: Shelf | undefined;
      for (const shelf of shelves) {
        if ((shelf.freed.peek()?.turn ?? Infinity) < (oldest?.freed.peek()?.turn ?? Infinity)) oldest = shelf;
      }
      const next = oldest?.freed.shift();
      if (!oldest || !next) return undefined;
      const isCurrent = !this.holders.has(next.address) && this.freed.get(next.address) === next.turn;
      if (isCurrent && this.isClear(next.address, oldest)) return next.address;
    }
  }

  private sharingEthernet(shelves: readonly Shelf[]): Address | undefined {
    for (const { passedOver } of shelves) {
      for (let looks = Math.min(SECOND_LOOKS, passedOver.size); passedOver.size > 0; looks--) {
        const address = passedOver.shift() as Address;
        if (this.holders.has(address)) continue;
        if (looks <= 0 || !this.ethernet.has(ethernetKey(address))) return address;
        passedOver.push(address);
      }
    }
    return undefined;
  }

  /** Sets a free address aside if a group in use has its Ethernet address. */
  private isClear(address: Address, shelf: Shelf): boolean {
    const isShared = this.ethernet.has(ethernetKey(address));
    if (isShared) shelf.passedOver.push(address);
    return !isShared;
  }

  private isOurs(address: Address): boolean {
    return nextLeasable(address, this.share) === address;
  }

  private count(address: Address, change: 1 | -1): Shelf | undefined {
    const key = ethernetKey(address);
    this.ethernet.set(key, (this.ethernet.get(key) ?? 0) + change || undefined);
    add(this.blocks, truncate(address, widthOf(address) - BLOCK_BITS), change);
    const shelf = this.shelfOf(address);
    if (shelf) shelf.taken += change;
    return shelf;
  }

  private restock(segments: readonly Segment[]): void {
    this.byAddress = segments.map((segment) => new Shelf(segment));
    this.holders.forEachKey((address) => {
      const shelf = this.shelfOf(address);
      if (shelf) shelf.taken++;
    });
    for (const [address, turn] of this.freed)
      if (this.isOurs(address)) this.shelfOf(address)?.freed.push({ address, turn });
  }

  /** In a space too large ever to need them, freed addresses would otherwise pile up. */
  private forgetOldest(): void {
    let excess = this.freed.size - FREED_MEMORY;
    for (const address of this.freed.keys()) {
      if (excess-- <= 0) break;
      this.freed.delete(address);
    }
    for (const shelf of this.byAddress) {
      for (
        let next = shelf.freed.peek();
        next && this.freed.get(next.address) !== next.turn;
        next = shelf.freed.peek()
      ) {
        shelf.freed.shift();
        shelf.hasForgotten = true;
      }
    }
  }
}

export function add<Key>(counts: Map<Key, number>, key: Key, change: number): void {
  const count = (counts.get(key) ?? 0) + change;
  if (count === 0) counts.delete(key);
  else counts.set(key, count);
}

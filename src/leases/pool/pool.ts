import { type Address, offset, truncate, widthOf } from '../../address/address.js';
import { ethernetKey, ethernetTwins } from '../../address/groups.js';
import { lastAddress, overlaps, type Prefix } from '../../address/prefix.js';
import { contains, type Range, sameRange } from '../../address/range.js';
import { type Share, WHOLE } from '../settings.js';
import { FREED_MEMORY } from '../store.js';
import { Avoidance, GroupsByEthernet } from './avoidance.js';
import { FreeList } from './free-list.js';
import { PagedMap } from './paged-map.js';
import { byPreference, type Segment } from './segments.js';
import { nextLeasable } from './share.js';

/**
 * A free address is passed over while a taken group has its Ethernet address. When only such addresses are left, up to
 * this many are checked again, in case that group has been freed since.
 */
const MOST_RECHECKS = 16;
const MOST_BOOKMARKS = 1024;

/** Taken addresses are counted in blocks of 256, each named by its first address. */
export const BLOCK_BITS = 8;
export const blockOf = (address: Address): Address => truncate(address, widthOf(address) - BLOCK_BITS);

/**
 * The pool knows which addresses are taken and by whom, and chooses the next one in constant time, however full it is.
 *
 * An address is taken while a lease or an offer holds it. Each segment of the space has a free list, which is filled
 * lazily and may name addresses that were taken since, so every candidate is checked. Several groups map to one
 * Ethernet address, and switches cannot tell them apart, so a group whose Ethernet address is in use is chosen late.
 *
 * Invariants:
 * - An address has at most one holder, and `choose` and `chooseIn` never return an address that has one.
 * - The segments are in address order, and do not overlap.
 * - The counts by Ethernet key, by block and in each free list's `taken` agree with the holders.
 * - An address keeps its holder when its segment goes away, so that it is still taken if the segment comes back.
 */
export class Pool<Holder> {
  /** There is one free list for each segment, with the segment to lease from first at the front. */
  freeLists: FreeList[] = [];
  private byAddress: FreeList[] = [];
  private share = WHOLE;
  private readonly holders = new PagedMap<Holder>();
  /** The number of taken addresses that map to each Ethernet key. */
  private readonly ethernet = new PagedMap<number>();
  /** The number of taken addresses in each block of 256, by the block's first address. */
  private readonly blocks = new Map<Address, number>();
  /**
   * The addresses of ended leases, longest free first. Each maps to its turn, a number that grows with every freeing.
   */
  private freed = new Map<Address, number>();
  private turns = 0;
  /** The groups that are seen in use on the network, leased or not. Only `see` may change this set. */
  readonly seen = new GroupsByEthernet();
  /**
   * These free addresses were skipped because a group with their Ethernet address is seen in use. They are indexed by
   * that address, so that `see` can put them back.
   */
  private aside = new GroupsByEthernet();
  /**
   * A bookmark maps the first address of a range to the address at which `chooseIn` may resume its scan. Before that
   * point, every free address has been used before or shares its Ethernet address with another group.
   */
  private readonly bookmarks = new Map<Address, Address>();

  /** Sets the space and this server's share of it. `segments` must be in address order, and must not overlap. */
  setSegments(segments: readonly Segment[], share: Share): void {
    const isSame =
      share.index === this.share.index &&
      share.count === this.share.count &&
      segments.length === this.byAddress.length &&
      this.byAddress.every((list, index) => sameRange(list.segment, segments[index] as Segment));
    this.share = share;
    if (isSame)
      for (const [index, list] of this.byAddress.entries()) list.segment = segments[index] as Segment;
    else this.rebuildFreeLists(segments);
    this.freeLists = this.byAddress.toSorted((a, b) => byPreference(a.segment, b.segment));
  }

  /** Replaces the record of freed addresses with the store's, which lists the longest free first. */
  setFreed(addresses: readonly Address[]): void {
    this.freed = new Map(addresses.map((address) => [address, this.turns++]));
    this.rebuildFreeLists(this.byAddress.map(({ segment }) => segment));
    this.setSegments(
      this.byAddress.map(({ segment }) => segment),
      this.share,
    );
  }

  /** Records that a group is, or is no longer, seen in use on the network. */
  see(address: Address, isSeen: boolean): void {
    if (!this.seen.set(address, isSeen)) return;
    if (!isSeen) this.dropBookmarks();
    // The avoided addresses with this Ethernet address go back on their free lists, to be checked again when next
    // chosen.
    for (const twin of this.aside.on(ethernetKey(address))) this.stopAvoiding(twin).putBack(twin);
  }

  avoidanceOf(address: Address): Avoidance {
    if (this.seen.isEmpty) return Avoidance.NONE;
    const groups = this.seen.on(ethernetKey(address));
    return groups.size === 0 ? Avoidance.NONE : groups.has(address) ? Avoidance.SEEN : Avoidance.TWIN;
  }

  /**
   * Returns the taken addresses that have the same Ethernet address as `address`. For IPv6 it searches only the first
   * 2^32 addresses of each segment.
   */
  takenOn(address: Address): Address[] {
    if (!this.ethernet.has(ethernetKey(address))) return [];
    const twins: Address[] =
      typeof address === 'number'
        ? ethernetTwins(address)
        : this.byAddress.flatMap(({ segment: { first } }) =>
            typeof first === 'bigint' ? first + BigInt.asUintN(32, address - first) : [],
          );
    return [...new Set(twins)].filter((twin) => this.holders.has(twin));
  }

  holderOf(address: Address): Holder | undefined {
    return this.holders.get(address);
  }

  /**
   * Returns the free list of the segment that contains an address, or undefined if the address is outside the space.
   */
  freeListOf(address: Address): FreeList | undefined {
    let [low, high] = [0, this.byAddress.length - 1];
    while (low <= high) {
      const middle = (low + high) >> 1;
      const list = this.byAddress[middle] as FreeList;
      if (address < list.segment.first) high = middle - 1;
      else if (address > list.segment.last) low = middle + 1;
      else return list;
    }
    return undefined;
  }

  /** Returns the first address of each block of 256 that has a taken address, in no particular order. */
  takenBlocks(): Iterable<Address> {
    return this.blocks.keys();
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

  /** Gives an address to `holder`. Any previous holder is replaced, so the caller must have checked that it may be. */
  take(address: Address, holder: Holder): void {
    if (this.holders.set(address, holder) === undefined) this.count(address, 1);
  }

  /**
   * Frees an address. If it was in use, it is chosen again as late as possible. If it was only offered, it is chosen
   * again first.
   */
  free(address: Address, wasUsed: boolean): void {
    if (this.holders.set(address, undefined) === undefined) return;
    const list = this.count(address, -1);
    this.dropBookmarks();
    if (!wasUsed) {
      if (this.isOurs(address)) list?.putBack(address);
      return;
    }
    const turn = this.turns++;
    this.freed.delete(address);
    this.freed.set(address, turn);
    if (this.isOurs(address)) list?.freed.push({ address, turn });
    // An address that is leased explicitly and released again leaves a stale queue entry each time, so those are
    // purged.
    if (list && list.freed.size > 2 * this.freed.size + 1024)
      list.freed.retain((entry) => this.freed.get(entry.address) === entry.turn);
    if (this.turns % (FREED_MEMORY / 4) === 0) this.forgetOldest();
  }

  /**
   * Returns the best free address of `freeLists`: one never used, else the one free for longest, and only then one that
   * shares its Ethernet address with a taken group. The caller must take it before asking again.
   * It returns only addresses at exactly the level of `avoidance`. Avoided addresses are found while the others are
   * searched, so ask for a higher level only after `Avoidance.NONE` has run out.
   */
  choose(freeLists: readonly FreeList[], avoidance: Avoidance = Avoidance.NONE): Address | undefined {
    if (avoidance !== Avoidance.NONE) return this.lastResort(freeLists, avoidance);
    for (const list of freeLists) {
      const address = this.unused(list);
      if (address !== undefined) return address;
    }
    return this.longestFree(freeLists) ?? this.sharingEthernet(freeLists);
  }

  /**
   * Returns up to `limit` of the best free addresses in a part of a segment. Unlike `choose` it scans the range, so it
   * is meant for operators' requests and not for MADCAP clients'.
   */
  chooseIn(range: Range, limit: number, avoidance: Avoidance = Avoidance.NONE): Address[] {
    const bookmark = avoidance === Avoidance.NONE ? this.bookmarks.get(range.first) : undefined;
    let ranked = this.ranked({ first: bookmark ?? range.first, last: range.last }, limit, avoidance);
    const isIdeal = (ranked[limit - 1]?.[0] ?? 0) < 0;
    if (isIdeal && avoidance === Avoidance.NONE) {
      if (this.bookmarks.size >= MOST_BOOKMARKS) this.dropBookmarks();
      this.bookmarks.set(range.first, ranked[0]?.[1] as Address);
    } else if (bookmark !== undefined) ranked = this.ranked(range, limit, avoidance);
    return ranked.slice(0, limit).map(([, address]) => address);
  }

  /**
   * Ranks the free addresses of a range, best first. An ideal address was never used and shares its Ethernet address
   * with no taken group. Its rank is negative, and the scan stops once it has found `limit` of those.
   */
  private ranked(range: Range, limit: number, avoidance: Avoidance): [rank: number, Address][] {
    const ranked: [rank: number, Address][] = [];
    let ideal = 0;
    for (
      let at = nextLeasable(range.first, this.share);
      at <= range.last && ideal < limit;
      at = nextLeasable(offset(at, 1), this.share)
    ) {
      if (this.holders.has(at) || this.avoidanceOf(at) !== avoidance) continue;
      const rank = (this.freed.get(at) ?? -1) + (this.ethernet.has(ethernetKey(at)) ? this.turns + 1 : 0);
      if (rank < 0) ideal++;
      ranked.push([rank, at]);
    }
    return ranked.sort((a, b) => a[0] - b[0]);
  }

  private dropBookmarks(): void {
    if (this.bookmarks.size > 0) this.bookmarks.clear();
  }

  private unused(list: FreeList): Address | undefined {
    for (let address = list.returned.pop(); address !== undefined; address = list.returned.pop()) {
      // An ended lease's address may be in `returned` because a request named it and then gave up its offer. It is
      // still in the `freed` queue too, and must wait its turn there.
      const isQueued = (this.freed.get(address) ?? -1) >= (list.freed.peek()?.turn ?? Infinity);
      if (!isQueued && !this.holders.has(address) && this.isClear(address, list)) return address;
    }
    while (list.cursor <= list.segment.last) {
      const address = nextLeasable(list.cursor, this.share);
      list.advance(address);
      if (!contains(list.segment, address) || this.holders.has(address) || this.freed.has(address)) continue;
      if (this.isClear(address, list)) return address;
    }
    if (!list.hasForgotten) return undefined;
    list.hasForgotten = false;
    list.cursor = list.segment.first;
    return this.unused(list);
  }

  private longestFree(freeLists: readonly FreeList[]): Address | undefined {
    for (;;) {
      let oldest: FreeList | undefined;
      for (const list of freeLists) {
        if ((list.freed.peek()?.turn ?? Infinity) < (oldest?.freed.peek()?.turn ?? Infinity)) oldest = list;
      }
      const next = oldest?.freed.shift();
      if (!oldest || !next) return undefined;
      const isCurrent = !this.holders.has(next.address) && this.freed.get(next.address) === next.turn;
      if (isCurrent && this.isClear(next.address, oldest)) return next.address;
    }
  }

  private sharingEthernet(freeLists: readonly FreeList[]): Address | undefined {
    for (const list of freeLists) {
      const { passedOver } = list;
      for (let looks = Math.min(MOST_RECHECKS, passedOver.size); passedOver.size > 0; looks--) {
        const address = passedOver.shift() as Address;
        if (this.holders.has(address) || this.setAsideIfAvoided(address, list)) continue;
        if (looks <= 0 || !this.ethernet.has(ethernetKey(address))) return address;
        passedOver.push(address);
      }
    }
    return undefined;
  }

  private lastResort(
    freeLists: readonly FreeList[],
    avoidance: keyof FreeList['avoided'],
  ): Address | undefined {
    for (const { avoided } of freeLists) {
      for (
        let address = avoided[avoidance].peek();
        address !== undefined;
        address = avoided[avoidance].peek()
      ) {
        this.stopAvoiding(address);
        if (!this.holders.has(address)) return address;
      }
    }
    return undefined;
  }

  /**
   * If a free address is to be avoided, this sets it aside and returns true. It stays aside until a group with its
   * Ethernet address is seen or ceases to be.
   */
  private setAsideIfAvoided(address: Address, list: FreeList): boolean {
    const avoidance = this.avoidanceOf(address);
    if (avoidance === Avoidance.NONE) return false;
    list.avoided[avoidance].add(address);
    this.aside.set(address, true);
    return true;
  }

  private stopAvoiding(address: Address): FreeList {
    const list = this.freeListOf(address) as FreeList;
    for (const bag of Object.values(list.avoided)) bag.delete(address);
    this.aside.set(address, false);
    return list;
  }

  /**
   * Whether a free address has its Ethernet address to itself. If a taken or seen group shares that, the address is set
   * aside.
   */
  private isClear(address: Address, list: FreeList): boolean {
    if (this.setAsideIfAvoided(address, list)) return false;
    const isShared = this.ethernet.has(ethernetKey(address));
    if (isShared) list.passedOver.push(address);
    return !isShared;
  }

  private isOurs(address: Address): boolean {
    return nextLeasable(address, this.share) === address;
  }

  private count(address: Address, change: 1 | -1): FreeList | undefined {
    const key = ethernetKey(address);
    this.ethernet.set(key, (this.ethernet.get(key) ?? 0) + change || undefined);
    add(this.blocks, blockOf(address), change);
    const list = this.freeListOf(address);
    if (list) list.taken += change;
    return list;
  }

  private rebuildFreeLists(segments: readonly Segment[]): void {
    this.byAddress = segments.map((segment) => new FreeList(segment));
    this.aside = new GroupsByEthernet();
    this.dropBookmarks();
    this.holders.forEachKey((address) => {
      const list = this.freeListOf(address);
      if (list) list.taken++;
    });
    for (const [address, turn] of this.freed)
      if (this.isOurs(address)) this.freeListOf(address)?.freed.push({ address, turn });
  }

  /**
   * Forgets the oldest freed addresses beyond FREED_MEMORY. In a large space they are never reused, and would pile up.
   */
  private forgetOldest(): void {
    let excess = this.freed.size - FREED_MEMORY;
    for (const address of this.freed.keys()) {
      if (excess-- <= 0) break;
      this.freed.delete(address);
    }
    for (const list of this.byAddress) {
      for (
        let next = list.freed.peek();
        next && this.freed.get(next.address) !== next.turn;
        next = list.freed.peek()
      ) {
        list.freed.shift();
        list.hasForgotten = true;
      }
    }
  }
}

/** Adds `change` to a key's count, and deletes the key when its count reaches zero. */
export function add<Key>(counts: Map<Key, number>, key: Key, change: number): void {
  const count = (counts.get(key) ?? 0) + change;
  if (count === 0) counts.delete(key);
  else counts.set(key, count);
}

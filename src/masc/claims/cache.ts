import type { Identifier } from '../../address/identifier.js';
import { MULTICAST, overlaps, type Prefix } from '../../address/prefix.js';
import { subtract } from '../../address/prefix-set.js';
import { PrefixTrie } from '../../address/prefix-trie.js';
import type { Seconds } from '../../time/clock.js';
import { expiryOf, isHeld, isPending, names, supersedes } from '../compare.js';
import { type Claim, ClaimType } from '../wire/claim.js';
import { type Entry, type EntryState, Remainder } from './entry.js';

/** One call of `expire` handles at most this many prefixes, so that a large cache does not hold up KEEPALIVEs. */
const EXPIRY_SLICE = 10_000;

/**
 * A claim cache holds the claims of one address space, and applies their effects on each other: replacing, denying,
 * withdrawing and expiring. It keeps these invariants, which simulator/invariants/node-state.ts checks:
 *
 * - `size` and the sets from `of` agree with the entries in the trie, and none of those is in the state `gone`.
 * - The trie counts an entry's addresses as taken while it `occupies` them, so a state changes only through `setState`.
 * - No entry expires before `nextExpiry`, unless it is `waiting`.
 * - No claim is cached beside one that supersedes it. The caller's part is to add no claim that `isKnown`.
 * - A held claim that a WITHDRAW cuts is `ended`. What is left of it is cached as remainders, which go when it goes.
 * - Each peer's tally equals the number of entries and hints that refer to it.
 */
export class ClaimCache {
  /** Each value in the trie is the head of a linked list of the entries that have the same prefix. */
  readonly trie = new PrefixTrie<Entry>({ takes: chainOccupies, due: chainExpiry });
  size = 0;
  /** No entry expires before this wall-clock time. It may be earlier than the first real expiry. */
  nextExpiry: Seconds = Infinity;
  private readonly tracked = new Map<Identifier, Set<Entry>>();
  /**
   * For each WITHDRAW of held space, this map gives the latest timestamp of the claims that the WITHDRAW takes back.
   */
  private readonly reach = new Map<Entry, Seconds>();

  /**
   * Returns one domain's entries, including the remainders that WITHDRAWs have left of its prefixes. The first call
   * scans the cache, and the set is then kept up to date.
   */
  of(domain: Identifier): ReadonlySet<Entry> {
    let entries = this.tracked.get(domain);
    if (!entries) {
      entries = new Set(this.all().filter((entry) => entry.domain === domain));
      this.tracked.set(domain, entries);
    }
    return entries;
  }

  overlapping(prefix: Prefix): Entry[] {
    const found: Entry[] = [];
    this.trie.someOverlapping(prefix, collect, found);
    return found;
  }

  covering(prefix: Prefix): Entry[] {
    const found: Entry[] = [];
    this.trie.someCovering(prefix, collect, found);
    return found;
  }

  all(): Entry[] {
    const found: Entry[] = [];
    this.trie.someOverlapping(MULTICAST[4], collect, found);
    this.trie.someOverlapping(MULTICAST[6], collect, found);
    return found;
  }

  get hasCuts(): boolean {
    return this.reach.size > 0;
  }

  /** Whether a WITHDRAW takes back held space, as opposed to ending a pending claim. */
  cutsHeldSpace(withdraw: Entry): boolean {
    return this.reach.has(withdraw);
  }

  /**
   * Whether an entry is a denied claim, or the WITHDRAW of one. The parent tells its other children of neither
   * (§11.4.3).
   */
  concernsDenied(entry: Entry): boolean {
    const isCandidate = isPending(entry)
      ? entry.state === 'ended'
      : entry.type === ClaimType.WITHDRAW && !this.reach.has(entry);
    if (!isCandidate) return false;
    const near = this.covering(entry);
    const named = isPending(entry) ? [entry] : near.filter((other) => names(entry, other));
    return near.some(
      (denial) => denial.type === ClaimType.CLAIM_DENIED && named.some((claim) => names(denial, claim)),
    );
  }

  /** Returns the WITHDRAWs among `near` that take back some or all of `claim`. */
  cutsOf(claim: Claim, near: readonly Entry[]): Entry[] {
    return near.filter(
      (entry) =>
        entry.domain === claim.domain &&
        claim.timestamp <= (this.reach.get(entry) ?? -1) &&
        overlaps(entry, claim),
    );
  }

  /** Adds an entry that is not known already, and applies its effects. `near` holds the entries that overlap it. */
  add(entry: Entry, near: readonly Entry[] = this.overlapping(entry)): void {
    this.insert(entry);
    if (near.length === 0) return;
    if (entry.type === ClaimType.WITHDRAW) this.withdraw(entry, near);
    for (const other of near) {
      if (other.domain !== entry.domain || other.whole !== other) continue;
      if (supersedes(entry, other)) this.remove(other);
      else if (entry.type === ClaimType.CLAIM_DENIED && names(entry, other)) this.setState(other, 'ended');
      else if (other.type === ClaimType.CLAIM_DENIED && names(other, entry)) this.setState(entry, 'ended');
    }
    if (this.hasCuts && this.cutsOf(entry, near).length > 0) this.applyCuts(entry);
  }

  setState(entry: Entry, state: EntryState): void {
    if (entry.state === 'gone') return;
    entry.state = state;
    this.trie.update(entry, (head) => head, undefined);
    this.nextExpiry = Math.min(this.nextExpiry, expiryOf(entry));
  }

  remove(entry: Entry): void {
    for (const hidden of this.drop(entry)) this.applyCuts(hidden);
  }

  /**
   * Returns the entries that `expire` is about to forget. For a partly withdrawn claim, the result also has its
   * remainders: the parts that were not withdrawn.
   */
  expiring(time: Seconds): Entry[] {
    return this.dueBy(time).flatMap((entry) =>
      entry.state === 'ended' && isHeld(entry)
        ? this.overlapping(entry).filter(({ whole }) => whole === entry)
        : entry,
    );
  }

  /** Forgets the claims that expired by `time`, and returns whether there were any. */
  expire(time: Seconds): boolean {
    if (time < this.nextExpiry) return false;
    const due = this.dueBy(time);
    const expired = due.filter(
      (entry) => entry.whole === entry && entry.state !== 'waiting' && expiryOf(entry) <= time,
    );
    for (const hidden of new Set(expired.flatMap((entry) => this.drop(entry)))) this.applyCuts(hidden);
    this.nextExpiry = this.trie.nextDue();
    return due.length > 0;
  }

  private dueBy(time: Seconds): Entry[] {
    const due: Entry[] = [];
    if (time >= this.nextExpiry) for (const head of this.trie.dueBy(time, EXPIRY_SLICE)) collect(head, due);
    return due;
  }

  private insert(entry: Entry): void {
    this.trie.update(entry, prepend, entry);
    this.size++;
    if (entry.tally) entry.tally.claims++;
    this.tracked.get(entry.domain)?.add(entry);
    this.nextExpiry = Math.min(this.nextExpiry, expiryOf(entry));
  }

  /**
   * Takes an entry out of the cache. For a WITHDRAW, it returns the claims that were cut, because those are held again
   * once the WITHDRAW has timed out (§12.4).
   */
  private drop(entry: Entry): Entry[] {
    if (entry.state === 'gone') return [];
    if (entry.state === 'ended' && isHeld(entry)) this.dropRemainders(entry);
    this.trie.update(entry, unlink, entry);
    entry.state = 'gone';
    this.size--;
    if (entry.tally) entry.tally.claims--;
    this.tracked.get(entry.domain)?.delete(entry);
    if (entry.type !== ClaimType.WITHDRAW || !this.reach.delete(entry)) return [];
    return this.overlapping(entry).filter(
      (other) => other.domain === entry.domain && other.state === 'ended' && isHeld(other),
    );
  }

  /** Applies a WITHDRAW (§11.7), which acts only on the claims of its own origin domain. */
  private withdraw(withdraw: Entry, near: readonly Entry[]): void {
    const ofDomain = near.filter((entry) => entry.domain === withdraw.domain && entry.whole === entry);
    // A WITHDRAW that follows a clash has the winner's timestamp, which may by chance equal that of the loser's pending
    // renewal. Such a WITHDRAW ends a pending claim only if that claim's holdtime also equals its lifetime.
    const named = ofDomain.filter(
      (entry) => names(withdraw, entry) && (!followsClash(withdraw) || entry.holdtime === entry.lifetime),
    );
    // Two nodes of a domain may have claimed the same prefix in the same second, so the claim that was made by the
    // WITHDRAW's own node is preferred.
    const target =
      named.find((entry) => entry.node === withdraw.node) ?? (withdraw.lifetime > 0 ? named[0] : undefined);
    if (target) {
      this.setState(target, 'ended');
      return;
    }
    // A claim that is newer than the WITHDRAW was made anew, and stands. But after a clash the WITHDRAW
    // carries the times of the winning PREFIX_IN_USE, which is older than what it takes back (§12.4).
    let reach = withdraw.timestamp;
    if (followsClash(withdraw)) {
      for (const entry of ofDomain) if (isHeld(entry)) reach = Math.max(reach, entry.timestamp);
    }
    this.reach.set(withdraw, reach);
    for (const entry of ofDomain) {
      const expandsIt = entry.state === 'waiting' && entry.type === ClaimType.CLAIM_TO_EXPAND;
      if (entry.timestamp > reach) {
        if (expandsIt) this.setState(entry, 'ended');
      } else if (entry.state !== 'ended') this.applyCuts(entry);
    }
    // A claim that was partly withdrawn before may have thousands of remainders, so only those that overlap this
    // WITHDRAW are split again.
    for (const entry of near) {
      if (entry.whole === entry || entry.domain !== withdraw.domain || entry.timestamp > reach) continue;
      this.remove(entry);
      for (const part of subtract(entry, [withdraw])) this.insert(new Remainder(entry.whole, part));
    }
  }

  private applyCuts(entry: Entry): void {
    if (isPending(entry)) this.setState(entry, 'ended');
    if (!isHeld(entry) || entry.state === 'gone') return;
    this.dropRemainders(entry);
    const cuts = this.cutsOf(entry, this.overlapping(entry));
    this.setState(entry, cuts.length > 0 ? 'ended' : 'standing');
    if (cuts.length > 0) for (const part of subtract(entry, cuts)) this.insert(new Remainder(entry, part));
  }

  private dropRemainders(entry: Entry): void {
    for (const other of this.overlapping(entry))
      if (other !== entry && other.whole === entry) this.remove(other);
  }
}

/**
 * Whether a WITHDRAW was sent after a clash. It then has the times of the winning PREFIX_IN_USE, whose holdtime equals
 * its lifetime (§7.3, §12.4).
 */
export function followsClash(withdraw: Claim): boolean {
  return withdraw.holdtime === withdraw.lifetime;
}

/**
 * Whether the cache already has all that a claim says. Such a claim is dropped silently, which ends its flooding
 * (§11.1).
 */
export function isKnown(claim: Claim, near: readonly Entry[]): boolean {
  for (const entry of near) if (supersedes(entry, claim) && entry.whole === entry) return true;
  return false;
}

function collect(head: Entry, found: Entry[]): boolean {
  for (let entry: Entry | undefined = head; entry; entry = entry.next) found.push(entry);
  return false;
}

function prepend(head: Entry | undefined, entry: Entry): Entry {
  entry.next = head;
  return entry;
}

function unlink(head: Entry | undefined, entry: Entry): Entry | undefined {
  const { next } = entry;
  entry.next = undefined;
  if (head === entry) return next;
  for (let before = head; before; before = before.next) if (before.next === entry) before.next = next;
  return head;
}

function chainOccupies(head: Entry): boolean {
  for (let entry: Entry | undefined = head; entry; entry = entry.next) if (entry.occupies) return true;
  return false;
}

function chainExpiry(head: Entry): Seconds {
  let earliest = Infinity;
  for (let entry: Entry | undefined = head; entry; entry = entry.next) {
    if (entry.state !== 'waiting' && entry.whole === entry) earliest = Math.min(earliest, expiryOf(entry));
  }
  return earliest;
}

import type { Identifier } from '../../address/identifier.js';
import { MULTICAST, overlaps, type Prefix } from '../../address/prefix.js';
import { subtract } from '../../address/prefix-set.js';
import { PrefixTrie } from '../../address/prefix-trie.js';
import type { Seconds } from '../../time/clock.js';
import { expiryOf, isHeld, isPending, names, supersedes } from '../compare.js';
import { type Claim, ClaimType } from '../wire/claim.js';
import { type Entry, type EntryState, Remainder } from './entry.js';

/** Expiry works in slices, so that a large cache does not hold up keepalives. */
const EXPIRY_SLICE = 10_000;

/** The claims of one address space, and what they do to each other: replace, deny, withdraw, expire. */
export class ClaimCache {
  /** Each value is the head of a chain of entries with the same prefix. */
  readonly trie = new PrefixTrie<Entry>({ takes: chainOccupies, due: chainExpiry });
  size = 0;
  /** No entry expires before this. */
  nextExpiry: Seconds = Infinity;
  private readonly tracked = new Map<Identifier, Set<Entry>>();
  /** For each WITHDRAW of held space, the latest timestamp among the claims that it takes back. */
  private readonly reach = new Map<Entry, Seconds>();

  /** The entries of one domain, remainders included. The first call scans; from then on they are tracked. */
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

  /** Whether this WITHDRAW takes back held space, rather than end a pending claim. */
  cutsHeldSpace(withdraw: Entry): boolean {
    return this.reach.has(withdraw);
  }

  /** Whether this is a denied claim, or the WITHDRAW of one. Other children hear of neither (§11.4.3). */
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

  /** The WITHDRAWs among `near` that take back some of `claim`. */
  cutsOf(claim: Claim, near: readonly Entry[]): Entry[] {
    return near.filter(
      (entry) =>
        entry.domain === claim.domain &&
        claim.timestamp <= (this.reach.get(entry) ?? -1) &&
        overlaps(entry, claim),
    );
  }

  /** `near` is what overlaps the entry. The caller has checked that it is not known already. */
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

  /** What `expire` is about to forget, with what is left of claims that were withdrawn in part. */
  expiring(time: Seconds): Entry[] {
    return this.dueBy(time).flatMap((entry) =>
      entry.state === 'ended' && isHeld(entry)
        ? this.overlapping(entry).filter(({ whole }) => whole === entry)
        : entry,
    );
  }

  /** Forgets claims that expired by `time`, and says whether there were any. */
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

  /** Takes an entry out. Returns the claims that it hid: they are held again once a WITHDRAW times out (§12.4). */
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

  /** §11.7. A WITHDRAW acts on the claims of its own origin domain alone. */
  private withdraw(withdraw: Entry, near: readonly Entry[]): void {
    const kin = near.filter((entry) => entry.domain === withdraw.domain && entry.whole === entry);
    // The winner of a clash may have the timestamp of a pending renewal by chance; its other times differ.
    const named = kin.filter(
      (entry) => names(withdraw, entry) && (!followsClash(withdraw) || entry.holdtime === entry.lifetime),
    );
    // Two nodes of a domain may have sent the same claim in the same second.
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
      for (const entry of kin) if (isHeld(entry)) reach = Math.max(reach, entry.timestamp);
    }
    this.reach.set(withdraw, reach);
    for (const entry of kin) {
      const expandsIt = entry.state === 'waiting' && entry.type === ClaimType.CLAIM_TO_EXPAND;
      if (entry.timestamp > reach) {
        if (expandsIt) this.setState(entry, 'ended');
      } else if (entry.state !== 'ended') this.applyCuts(entry);
    }
    // Of a claim that was cut before, only the remainders in the way are cut again: there may be thousands.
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

/** A WITHDRAW with the times of a PREFIX_IN_USE, whose holdtime equals its lifetime (§7.3, §12.4). */
export function followsClash(withdraw: Claim): boolean {
  return withdraw.holdtime === withdraw.lifetime;
}

/** §11.1: a known claim is dropped without a word, which is what ends a flood. */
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

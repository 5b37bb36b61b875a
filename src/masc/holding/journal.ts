import type { AddressSpace } from '../claims/address-space.js';
import { isKnown } from '../claims/cache.js';
import type { Context } from '../claims/context.js';
import { Entry } from '../claims/entry.js';
import { hasZeroAddress, isHeld, isPending } from '../compare.js';
import { TLD_ID } from '../settings.js';
import type { Snapshot, Storage, StoredClaim } from '../storage.js';
import { ClaimType, Role } from '../wire/claim.js';
import { acceptable, type OwnClaim } from './own-claim.js';

/** The part of a snapshot that records what the operator and the node have decided, as opposed to claims and times. */
export type Decisions = Omit<Snapshot, 'claims' | 'clock' | 'confirmed' | 'lapseRecords' | 'origin'>;

/**
 * Saves the node's state. Every claim that this node originates passes through the journal, which writes it to disk
 * before it is cached or sent (§13). So peers never know of a claim that a restart would forget.
 */
export class Journal {
  decisions: Decisions = { demand: [], dropped: [], kept: [], leaf: true };
  /** Why the last save failed, if it did. */
  failure: string | undefined;

  constructor(
    private readonly context: Context,
    private readonly storage: Storage,
  ) {}

  /** Loads the last snapshot into the caches, and returns the claims that were pending. */
  restore(snapshot: Snapshot | undefined): OwnClaim[] {
    if (!snapshot) return [];
    const { spaces } = this.context;
    const { claims, clock: _, origin: __, confirmed = [], lapseRecords, ...decisions } = snapshot;
    if (lapseRecords) this.context.lapses.restore(lapseRecords);
    this.context.confirmed.restore(confirmed);
    this.decisions = decisions;
    const pending: OwnClaim[] = [];
    // Held claims are restored first, because a WITHDRAW acts on the claims before it. Pending claims are newer than
    // both.
    const rank = (claim: StoredClaim): number => (isHeld(claim) ? 0 : isPending(claim) ? 2 : 1);
    for (const claim of claims.toSorted((a, b) => rank(a) - rank(b))) {
      const space = claim.role === Role.CHILD ? spaces.children : spaces.under(claim.parent);
      const entry = new Entry(acceptable(claim));
      if (this.cache({ space, entry }) && isPending(entry)) pending.push({ space, entry });
    }
    return pending;
  }

  /** Saves, caches and announces claims. Returns false, with nothing done, if they could not be saved. */
  originate(claims: readonly OwnClaim[], changes: Partial<Decisions> = {}): boolean {
    if (!this.save(claims, changes)) return false;
    this.announce(claims);
    return true;
  }

  /**
   * Saves, caches and announces claims as `originate` does, but goes ahead even if the save fails. Use it only for
   * claims and changes that a restart would derive again from the last snapshot.
   */
  restate(claims: readonly OwnClaim[], changes: Partial<Decisions>): void {
    if (!this.save(claims, changes)) this.decisions = { ...this.decisions, ...changes };
    this.announce(claims);
  }

  private announce(claims: readonly OwnClaim[]): void {
    for (const claim of claims) {
      if (this.cache(claim)) this.context.flooding.pass(claim.space, claim.entry);
      else claim.entry.state = 'gone';
    }
  }

  save(claims: readonly OwnClaim[] = [], changes: Partial<Decisions> = {}): boolean {
    const { clock, confirmed, lapses, settings } = this.context;
    const decisions = { ...this.decisions, ...changes };
    const kept = this.context.spaces.all.flatMap((space) => this.worthKeeping(space));
    for (const { space, entry } of claims) {
      if (!hasZeroAddress(entry) && !endsPendingClaim(entry)) kept.push(stored(entry, space));
    }
    confirmed.prune(clock.wall() - settings.timers.clockSkew);
    try {
      this.storage.save({
        ...decisions,
        claims: kept,
        clock: clock.mark,
        confirmed: [...confirmed.open],
        lapseRecords: lapses.records,
      });
    } catch (error) {
      this.failed(error);
      return false;
    }
    lapses.saved();
    this.decisions = decisions;
    this.failure = undefined;
    return true;
  }

  failed(error: unknown): void {
    const text = error instanceof Error ? error.message : String(error);
    if (text !== this.failure) this.context.emit({ kind: 'storage-failed', error: text });
    this.failure = text;
  }

  private cache({ space, entry }: OwnClaim): boolean {
    const near = space.cacheFor(entry).overlapping(entry);
    if (isKnown(entry, near)) return false;
    this.context.spaces.record(space, entry, near);
    return true;
  }

  /**
   * Returns the claims of one space to save: the domain's own, and the parent's offers and withdrawals that cover them.
   */
  private worthKeeping(space: AddressSpace): StoredClaim[] {
    const { spaces } = this.context;
    const kept = new Set<Entry>();
    for (const entry of space.claims.of(spaces.domain)) {
      if (isHeld(entry) || entry.occupies || space.claims.cutsHeldSpace(entry)) kept.add(entry.whole);
    }
    if (space !== spaces.children && space.parent !== TLD_ID) {
      for (const own of [...kept]) {
        for (const offer of space.managed.covering(own)) kept.add(offer.whole);
      }
      for (const offer of [...kept].filter(
        (entry) => entry.role === Role.PARENT && entry.state === 'ended',
      )) {
        for (const cut of space.managed.cutsOf(offer, space.managed.overlapping(offer))) kept.add(cut);
      }
    }
    return [...kept].map((entry) => stored(entry, space));
  }
}

/**
 * Whether a WITHDRAW takes back a pending claim. Such a WITHDRAW is not saved: it copies that claim's times, and if it
 * were restored without the claim it would be read as the release of a held prefix.
 */
function endsPendingClaim(entry: Entry): boolean {
  return entry.type === ClaimType.WITHDRAW && entry.lifetime > 0 && entry.lifetime !== entry.holdtime;
}

export function stored(entry: Entry, { parent }: AddressSpace): StoredClaim {
  const { address, length, type, role, deprecated, timestamp, lifetime, holdtime, domain, node } = entry;
  return { address, length, type, role, deprecated, timestamp, lifetime, holdtime, domain, node, parent };
}

import type { Identifier } from '../../address/identifier.js';
import { covers, intersection, overlaps, type Prefix } from '../../address/prefix.js';
import { formatDomain } from '../../address/text.js';
import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import { winsOver } from '../compare.js';
import type { KeptClash } from '../storage.js';
import type { Clash } from '../views.js';
import { ClaimType } from '../wire/claim.js';
import type { Journal } from './journal.js';
import { ownClaim } from './own-claim.js';
import type { Review } from './review.js';

interface OpenClash extends Clash {
  readonly space: AddressSpace;
  /** The part of the other domain's claim that has not been withdrawn. */
  readonly theirPart: Entry;
  /** When the clash was first seen, on the monotonic clock. */
  readonly since: Seconds;
}

/** Finds and resolves clashes (§12.4), in which two domains hold the same addresses, as after a long partition. */
export class Clashes {
  private open = new Map<string, OpenClash>();

  constructor(
    private readonly context: Context,
    private readonly journal: Journal,
  ) {}

  get all(): Clash[] {
    return [...this.open.values()];
  }

  /**
   * The clashes whose addresses may not be used for now. These are all open clashes, except those in which the operator
   * chose to keep the prefix.
   */
  get suspended(): Clash[] {
    return this.all.filter((clash) => !clash.kept);
  }

  review(review: Review): void {
    const { settings, clock } = this.context;
    this.detect(review);
    if (settings.clashResolution === 'manual' || this.open.size === 0) return;
    // A clash must last a moment before the domain yields. When a session opens, a PREFIX_IN_USE arrives before the
    // WITHDRAW that took it back (§11.8), and the clash between the two is not real.
    const grace = Math.min(settings.timers.initiateClaimDelay / 2, 30);
    const lost = [...this.open.values()].filter(
      (clash) =>
        clash.winner === 'remote' && !clash.kept && review.elapsed(clash.since + grace - clock.monotonic()),
    );
    if (lost.length === 0) return;
    if (this.yieldTo(lost)) this.detect(review);
    else review.elapsed(grace);
  }

  /**
   * Applies the operator's choice to the clashes that overlap `prefix`. Returns them, or undefined if the save failed.
   */
  resolve(prefix: Prefix, choice: 'keep' | 'yield'): Clash[] | undefined {
    const chosen = [...this.open.values()].filter((clash) => overlaps(clash, prefix));
    if (chosen.length === 0) return chosen;
    const kept = chosen
      .filter((clash) => !clash.kept)
      .map(({ address, length, domain }) => ({ address, length, domain }));
    const isSaved =
      choice === 'yield'
        ? this.yieldTo(chosen)
        : this.journal.save([], { kept: [...this.journal.decisions.kept, ...kept] });
    return isSaved ? chosen : undefined;
  }

  /**
   * Gives up the clashing addresses, with a WITHDRAW that has our origin and the winner's address, mask and times
   * (§12.4).
   */
  private yieldTo(clashes: readonly OpenClash[]): boolean {
    // One WITHDRAW ends all clashes with a claim, however many of our prefixes that covers.
    const distinct = new Map(clashes.map((clash) => [clash.theirPart, clash]));
    const claims = [...distinct.values()].map(({ space, ours, theirPart }) => {
      const holdtime = theirPart.heldUntil - theirPart.timestamp;
      const origin = { domain: ours.domain, node: ours.node, deprecated: false };
      return ownClaim(space, theirPart, {
        type: ClaimType.WITHDRAW,
        ...origin,
        lifetime: holdtime,
        holdtime,
      });
    });
    if (!this.journal.originate(claims)) return false;
    for (const { address, length, domain } of clashes) {
      const reason = `lost in a clash with domain ${formatDomain(domain)}`;
      this.context.emit({ kind: 'prefix-withdrawn', prefix: { address, length }, reason });
    }
    return true;
  }

  private detect(review: Review): void {
    const before = this.open;
    const { spaces, emit } = this.context;
    this.open = new Map();
    for (const space of spaces.all) {
      for (const ours of space.claims.of(spaces.domain)) {
        if (ours.holdsAt(review.now)) this.detectOn(ours, space, before, review);
      }
    }
    for (const [key, clash] of this.open) if (!before.has(key)) emit({ kind: 'clash', clash });
    if ([...this.open].some(([key, { kept }]) => kept && before.get(key)?.kept === false))
      emit({ kind: 'space-changed' });
    const ended = [...before].filter(([key]) => !this.open.has(key)).map(([, clash]) => clash);
    for (const clash of ended) emit({ kind: 'clash-resolved', clash });
    if (ended.some((clash) => clash.kept)) {
      const kept = this.journal.decisions.kept.filter((decision) =>
        this.all.some((clash) => clash.domain === decision.domain && overlaps(clash, decision)),
      );
      this.journal.save([], { kept });
    }
  }

  private detectOn(own: Entry, space: AddressSpace, before: Map<string, OpenClash>, review: Review): void {
    const holds = (entry: Entry): boolean => entry.holdsAt(review.now);
    /**
     * `bestOn` remembers each domain's best claim for each overlapping prefix, so that it is looked up only once: a
     * peer may send thousands of claims on one prefix.
     */
    const bestOn = new Map<string, Map<Identifier, Entry>>();
    for (const other of space.claims.overlapping(own).filter(holds)) {
      if (other.domain === own.domain) continue;
      const shared = intersection(own, other);
      // Either domain may have nested claims here. Both domains must reach the same result, so each compares the best
      // claim of one with the best of the other.
      const place = `${shared.address}/${shared.length}`;
      const leaders = bestOn.get(place) ?? bestByDomain(space.claims.covering(shared).filter(holds));
      bestOn.set(place, leaders);
      const best = (first: Entry): Entry => {
        const leader = leaders.get(first.domain);
        return leader && winsOver(leader, first) ? leader : first;
      };
      const [ours, theirPart] = [best(own), best(other)];
      const key = `${space.parent}/${other.domain}/${place}`;
      review.reached(other.heldUntil);
      this.open.set(key, {
        address: shared.address,
        length: shared.length,
        domain: other.domain,
        winner: winsOver(ours, theirPart) ? 'local' : 'remote',
        kept: isKept(shared, other.domain, this.journal.decisions.kept),
        ours: ours.whole,
        theirs: theirPart.whole,
        theirPart,
        space,
        since: before.get(key)?.since ?? this.context.clock.monotonic(),
      });
    }
  }
}

function bestByDomain(entries: readonly Entry[]): Map<Identifier, Entry> {
  const best = new Map<Identifier, Entry>();
  for (const entry of entries) {
    const rival = best.get(entry.domain);
    if (!rival || winsOver(entry, rival)) best.set(entry.domain, entry);
  }
  return best;
}

export function isKept(prefix: Prefix, domain: Identifier, kept: readonly KeptClash[]): boolean {
  return kept.some((decision) => decision.domain === domain && covers(decision, prefix));
}

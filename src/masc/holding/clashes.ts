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
  /** The part of their claim that still stands. */
  readonly theirPart: Entry;
  /** On the monotonic clock. */
  readonly since: Seconds;
}

/** §12.4: two domains hold the same addresses, as after a partition longer than the waiting period. */
export class Clashes {
  private open = new Map<string, OpenClash>();

  constructor(
    private readonly context: Context,
    private readonly journal: Journal,
  ) {}

  get all(): Clash[] {
    return [...this.open.values()];
  }

  /** The ranges that may not be used until their clash is resolved. */
  get suspended(): Clash[] {
    return this.all.filter((clash) => !clash.kept);
  }

  review(review: Review): void {
    const { settings, clock } = this.context;
    this.detect(review);
    if (settings.clashResolution === 'manual' || this.open.size === 0) return;
    // In a catch-up, a PREFIX_IN_USE comes before the WITHDRAW that took it back (§11.8): do not yield to it.
    const confirmation = Math.min(settings.timers.initiateClaimDelay / 2, 30);
    const lost = [...this.open.values()].filter(
      (clash) =>
        clash.winner === 'remote' &&
        !clash.kept &&
        review.elapsed(clash.since + confirmation - clock.monotonic()),
    );
    if (lost.length === 0) return;
    if (this.yieldTo(lost)) this.detect(review);
    else review.elapsed(confirmation);
  }

  /** The operator's decision on the clashes that overlap `prefix`. Undefined if it could not be saved. */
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

  /** The WITHDRAW has our origin, and the address, mask and times of the winner. */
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
    /** By shared prefix, as a peer may lay thousands of claims on one. */
    const bestOn = new Map<string, Map<Identifier, Entry>>();
    for (const other of space.claims.overlapping(own).filter(holds)) {
      if (other.domain === own.domain) continue;
      const shared = intersection(own, other);
      // Either domain may have nested claims here. Both must compare the same pair: the best of each.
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

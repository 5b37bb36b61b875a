// Holding: what RFC 2909 demands of the local domain's own claims, whatever made it want them.
//
// One claim, from demand to win (§5.1):
//
//   1. planning/ finds that the domain needs more, and asks a Parent for a claim on a prefix   parent.ts
//   2. After the random delay, the claim is saved and then sent (§5.1 a and b, §13)            journal.ts
//   3. Its Claim-Timer runs for the waiting period                                             claim-timers.ts
//   4. A better claim that collides ends it (§5.1 c), and so does a denial or an error         collisions.ts, refusals.ts
//   5. Otherwise it becomes a PREFIX_IN_USE (§5.1 d), and the address sets grow (§4.1)         published-sets.ts
//
// After that the prefix is renewed (§5.2, renewal.ts) until it is released (§5.4), expires, is withdrawn by the parent
// (§11.7.4, withdrawals.ts) or is lost in a clash (§12.4, clashes.ts). A prefix that expires while it is in use is
// claimed again (recovery.ts).
//
// The words are the RFC's, with these of our own:
//
//   own claim     a claim of the local domain, with the address space that it is made in
//   pending       a NEW_CLAIM or CLAIM_TO_EXPAND: it is in its waiting period
//   held          a PREFIX_IN_USE or PREFIX_MANAGED: it is won
//   held prefix   held addresses, with the one claim that counts for them where claims nest
//   offer         a parent's PREFIX_MANAGED, or a pool
//   review        one pass over the caches, which acts on everything in them: wins, losses, clashes and expiries
//
// Nothing here reacts to a single message. A review works from the caches alone, so a restart, a reload or a claim by
// another node of the domain needs no path of its own. Planning sees this folder through the Domain interface.

import type { Prefix } from '../../address/prefix.js';
import { type PrefixSet, touches, without } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { AddressSpace } from '../claims/address-space.js';
import type { ClaimCache } from '../claims/cache.js';
import type { ChildClaims } from '../claims/child-claims.js';
import type { ClashLimit } from '../claims/clash-limit.js';
import type { Context } from '../claims/context.js';
import type { Entry } from '../claims/entry.js';
import type { LapseExchange } from '../claims/lapse-exchange.js';
import { expiryOf, hasZeroAddress, isHeld, isPending } from '../compare.js';
import { type Demand, exactPrefixes, type NodeSettings, TLD_ID } from '../settings.js';
import type { Snapshot, Storage } from '../storage.js';
import type { AddressSets, LeasingOutlook } from '../views.js';
import { type Claim, Role } from '../wire/claim.js';
import { type AddressSet, addressSet } from './address-set.js';
import { Bootup } from './bootup.js';
import { ClaimTimers } from './claim-timers.js';
import { Clashes } from './clashes.js';
import type { Domain } from './domain.js';
import { dropFutureClaims } from './future-claims.js';
import { heldIn } from './held-prefix.js';
import { Journal } from './journal.js';
import { reviewLeafMode } from './leaf.js';
import { asksOnlyForTime, type OwnClaim } from './own-claim.js';
import { Parent } from './parent.js';
import { PublishedSets } from './published-sets.js';
import { type LeaseFacts, Recovery } from './recovery.js';
import { Review } from './review.js';
import { followRevocations } from './revocations.js';
import { followWithdrawals } from './withdrawals.js';

/** The local domain's claims and prefixes, as this node keeps them. */
export class Holdings implements Domain {
  readonly journal: Journal;
  readonly bootup: Bootup;
  readonly timers: ClaimTimers;
  readonly clashes: Clashes;
  readonly recovery: Recovery;
  private readonly published: PublishedSets;

  constructor(
    private readonly context: Context,
    storage: Storage,
    private readonly agreement: { readonly hasRival: boolean },
    private readonly childClaims: ChildClaims,
    private readonly clashLimit: ClashLimit,
    exchange: LapseExchange,
  ) {
    this.journal = new Journal(context, storage);
    this.bootup = new Bootup(context);
    this.timers = new ClaimTimers(context, this.journal, this.bootup);
    this.clashes = new Clashes(context, this.journal);
    this.published = new PublishedSets(context);
    const { journal, bootup, timers, published } = this;
    this.recovery = new Recovery(context, { journal, bootup, timers, published, childClaims, exchange });
  }

  get settings(): NodeSettings {
    return this.context.settings;
  }

  get isLeaf(): boolean {
    return this.journal.decisions.leaf;
  }

  get uptime(): Seconds {
    return this.bootup.uptime;
  }

  get isWhole(): boolean {
    const internal = this.settings.peers.filter((peer) => peer.localRole === Role.INTERNAL);
    return this.context.flooding.internal.sessions.length >= internal.length && !this.agreement.hasRival;
  }

  get mayClaim(): Domain['mayClaim'] {
    const { doubt, isGuessGood } = this.context.clock;
    if (doubt === undefined && !(this.settings.pools.length > 0 && this.bootup.isConnecting()))
      return 'anything';
    return isGuessGood ? 'renewals' : 'nothing';
  }

  get children(): ClaimCache {
    return this.context.spaces.children.claims;
  }

  /** The domain's managed, local, suspended and pending prefixes, as the rest of the daemon sees them. */
  get view(): AddressSets {
    return this.published.view(this.timers.running, this.journal.failure);
  }

  get outlook(): LeasingOutlook {
    return this.published.currentOutlook;
  }

  get keptForChildren(): PrefixSet {
    return this.recovery.keptForChildren;
  }

  unsureOf(name: AddressSet['name']): readonly Prefix[] {
    return this.recovery.unsureOf(name);
  }

  /** Restores the saved state, and resumes the claims that were pending when the node stopped. */
  start(snapshot: Snapshot | undefined): void {
    this.bootup.isNew = snapshot === undefined;
    const pending = this.journal.restore(snapshot);
    this.recovery.amnesia.start(snapshot);
    dropFutureClaims(this.context, this.journal);
    this.recovery.noteLapses();
    for (const claim of pending) this.timers.resume(claim);
    this.published.publish(this.isLeaf, [], [], new Review(this.context.clock, 0));
  }

  /** Acts on everything in the caches: claims are won or lost, and the address sets are brought up to date. */
  review(demand: readonly Demand[], leases: LeaseFacts, review: Review): void {
    const { context, journal, clashes } = this;
    reviewLeafMode(context, journal, demand, this.published.allocated, this.uptime);
    this.bootup.isConnecting(review);
    followRevocations(context, journal);
    clashes.review(review);
    const lost = followWithdrawals(context, journal, review);
    const { children } = context.spaces;
    // If this node may be a copy of another, the children may be connected only to the original, and would not hear
    // this node's claims. So it wins new local space only once it has heard from the children.
    const mayGrow = (space: AddressSpace): boolean =>
      this.mayClaim === 'anything' &&
      (space !== children || !this.agreement.hasRival || this.bootup.hasHeard(space, review));
    this.timers.review(review, mayGrow);
    const isUnsure = this.isLeaf && !this.bootup.hasHeardDomain(review, this.agreement.hasRival);
    const crowded = this.clashLimit
      .crowded(review.now)
      .filter((prefix) => !touches(journal.decisions.kept, prefix));
    const suspended = [...clashes.suspended, ...crowded];
    this.published.publish(this.isLeaf, suspended, lost, review, isUnsure);
    this.recovery.review(demand, leases, review);
    this.childClaims.reserved = [
      ...exactPrefixes(demand, 'local'),
      ...this.recovery.needs.awaited,
      ...suspended,
    ];
  }

  /** Saves and sends claims (§5.1 b). Returns false, with nothing sent, if they could not be saved. */
  send(claims: readonly OwnClaim[]): boolean {
    this.recovery.noteFreshSpace(claims);
    if (!this.journal.originate(claims)) return false;
    const { emit } = this.context;
    for (const own of claims) {
      const { entry: claim } = own;
      if (hasZeroAddress(claim)) emit({ kind: 'hint-sent', claim });
      else if (isPending(claim)) this.timers.start(own);
      else if (!isHeld(claim))
        emit({ kind: 'prefix-withdrawn', prefix: claim, reason: 'it is no longer used' });
      else if (claim.deprecated) emit({ kind: 'prefix-deprecated', claim });
    }
    return true;
  }

  childHints(review: Review): { hint: Claim; size: number }[] {
    const { spaces, settings } = this.context;
    const { hints } = spaces.children;
    const { initiateClaimDelay, clockSkew, waitingPeriod } = settings.timers;
    // A child that still lacks room repeats its hint soon after the hint expires on the child's own clock. The old hint
    // is kept until the new one is due.
    const keptUntil = (hint: Entry): Seconds =>
      expiryOf(hint) +
      2 * initiateClaimDelay +
      Math.min(clockSkew, Math.max(waitingPeriod, hints.ageOf(hint)));
    hints.expire((hint) => keptUntil(hint) <= review.now);
    return hints.all().flatMap((hint) => {
      const size =
        hint.occupies && hint.domain !== settings.domain ? this.childClaims.allowedSize(hint, review.now) : 0;
      if (size === 0) return [];
      review.reached(keptUntil(hint));
      return { hint, size };
    });
  }

  addressSet(name: AddressSet['name'], review: Review): AddressSet {
    const { context } = this;
    const { spaces, settings } = context;
    const among = name === 'managed' ? spaces.upper : [spaces.children];
    const isUsedLocally = name === 'local' || this.isLeaf;
    const pending: OwnClaim[] = [];
    for (const space of among) {
      for (const entry of space.claims.of(spaces.domain)) {
        if (!entry.occupies || !isPending(entry)) continue;
        // Another node's claim counts as pending for a little longer than its holdtime, until its PREFIX_IN_USE can
        // have arrived.
        const wonBy = expiryOf(entry) + settings.timers.initiateClaimDelay + 1;
        if (entry.state === 'waiting' || !review.reached(wonBy)) pending.push({ space, entry });
      }
    }
    return addressSet({
      name,
      isUsedLocally,
      ...this.recovery.needs[name],
      parents: among.map(
        (space) =>
          new Parent(
            context,
            space,
            this.timers.refusalsIn(space),
            review.now,
            space.parent === TLD_ID && this.bootup.isBlind,
          ),
      ),
      held: without(heldIn(among, spaces, review.now), isUsedLocally ? settings.exclude : []),
      pending,
      timed:
        settings.winBy === 'confirmation'
          ? pending.filter((claim) => asksOnlyForTime(claim, review.now))
          : pending,
      clashed: this.clashes.suspended,
      kept: this.journal.decisions.kept,
    });
  }
}

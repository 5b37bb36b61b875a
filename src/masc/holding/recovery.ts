// Recovery: how the domain keeps the addresses that are in use through an outage, or through the loss of a disk.
// claims/lapses.ts defines the terms lapse, need, need list and revocation. This file joins the parts:
//
//   needs.ts         works out which space the domain must claim again, because leases or children still use it
//   need-lists.ts    tells the other nodes of those needs, and so also of the lapsed space that is given up
//   older-peers.ts   makes need lists in the name of peers that cannot send any
//   pools.ts         knows the pools above the domain, and which of its space will not be renewed
//   revocations.ts   ends the claims of a domain that an operator has forgotten
//   amnesia.ts       keeps a node that has lost state from giving out addresses that may be in use

import type { Prefix } from '../../address/prefix.js';
import { aggregate, overlapsOf, PrefixSet, without } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import type { ChildClaims } from '../claims/child-claims.js';
import type { Context } from '../claims/context.js';
import type { LapseExchange } from '../claims/lapse-exchange.js';
import { hasZeroAddress, isPending } from '../compare.js';
import { type Demand, patience, settlingTime } from '../settings.js';
import type { Problem } from '../views.js';
import type { AddressSet } from './address-set.js';
import { Amnesia } from './amnesia.js';
import type { Bootup } from './bootup.js';
import type { ClaimTimers } from './claim-timers.js';
import type { Journal } from './journal.js';
import { NeedLists } from './need-lists.js';
import { leaseUsers, Needs } from './needs.js';
import { answerForOlderPeers } from './older-peers.js';
import type { OwnClaim } from './own-claim.js';
import { endingSpace, knownPools, missingPool } from './pools.js';
import type { PublishedSets } from './published-sets.js';
import type { Review } from './review.js';

/** What the domain's lease server knows of the addresses that are in use. */
export interface LeaseFacts {
  /**
   * Returns the addresses within `prefixes` that leases need the domain to hold, aggregated: those of kept leases, and
   * of any running lease in `leases.ranges`, less what is excluded. The search may stop once it has `limit` prefixes.
   * The result is undefined until the leases are loaded. Every review calls this method, with space that the domain
   * does not hold.
   */
  neededIn?(prefixes: readonly Prefix[], limit: number): readonly Prefix[] | undefined;
  /**
   * Says where leases could be missing if this node's own state has been lost: `nowhere` if they are kept in a database
   * that is intact, `anywhere` if the node also leases from `leases.ranges`, and otherwise in the domain's `prefixes`.
   * The result is undefined until the leases are loaded.
   */
  exposure?(): 'nowhere' | 'prefixes' | 'anywhere' | undefined;
}

/** The other parts of the node that recovery works with. */
interface Parts {
  readonly journal: Journal;
  readonly bootup: Bootup;
  readonly timers: ClaimTimers;
  readonly published: PublishedSets;
  readonly childClaims: ChildClaims;
  readonly exchange: LapseExchange;
}

export class Recovery {
  readonly amnesia: Amnesia;
  readonly needs: Needs;
  /**
   * The space that children use without a claim, as of the last review: their lapsed prefixes, and whatever else they
   * report that they need.
   */
  keptForChildren = new PrefixSet([]);
  private readonly needLists: NeedLists;

  constructor(
    private readonly context: Context,
    private readonly parts: Parts,
  ) {
    const { journal, bootup, childClaims, exchange } = parts;
    this.amnesia = new Amnesia(context, journal, exchange);
    this.needLists = new NeedLists(context, exchange, () => bootup.uptime);
    this.needs = new Needs(context, this.needLists, childClaims);
  }

  private get isLeaf(): boolean {
    return this.parts.journal.decisions.leaf;
  }

  /**
   * The latest timestamp that an earlier run of this node can have given a claim. A claim in this node's name with a
   * later timestamp comes from a running copy of the node, and is no sign of lost state. There is no such limit for a
   * node that began without state and has won nothing yet: its clock may be behind, and it has no prefixes to protect.
   */
  get pastRun(): Seconds {
    const { clock } = this.context;
    const { bootup, timers } = this.parts;
    return bootup.isNew && timers.wins === 0
      ? Infinity
      : clock.wall() + clock.uncertainty - bootup.uptime + 2;
  }

  problems(): Problem[] {
    // After an upgrade or a restore, running children report within moments, so silence is not a problem at first.
    const isJustStarted = this.parts.bootup.uptime < patience(this.context.settings.timers);
    return [...(isJustStarted ? [] : this.amnesia.problems()), ...missingPool(this.context)];
  }

  /** Returns the parts of an address set that may be in use without this node's knowing, because it has lost state. */
  unsureOf(name: AddressSet['name']): readonly Prefix[] {
    const { published } = this.parts;
    if (name === 'local' || this.isLeaf) return published.outlook.untrusted ?? [];
    return this.amnesia.lacksUsers ? published.managed : [];
  }

  /**
   * Records as lapsed each expired prefix that the caches are about to drop, and that its holder has not given up. The
   * space is then kept for that holder.
   */
  noteLapses(): void {
    const { spaces, lapses, clock, settings, confirmed } = this.context;
    const now = clock.wall();
    const time = now - settings.timers.clockSkew;
    for (const space of spaces.all) lapses.noteRunOut(space, space.claims.expiring(time), time, now);
    confirmed.prune(time);
  }

  /**
   * Works out anew which prefixes have lapsed, and which space the domain uses without holding it. Then tells the lease
   * server and the children what follows for them, such as which space will not be renewed.
   */
  review(demand: readonly Demand[], leases: LeaseFacts, review: Review): void {
    const { context, amnesia, needs, isLeaf } = this;
    const { bootup, published, exchange } = this.parts;
    const { spaces, lapses, settings } = context;
    lapses.noteOwn(review.now);
    answerForOlderPeers(context, exchange, review);
    lapses.prune(review.now);
    amnesia.review(review);

    // The host attaches the lease server just after the node has started, so at first its absence means nothing.
    const isEarly = !leases.neededIn && !review.elapsed(settlingTime(settings.timers) - bootup.uptime);
    const users = leaseUsers(
      (prefixes, limit) => (leases.neededIn ? leases.neededIn(prefixes, limit) : isEarly ? undefined : []),
      amnesia.mayLackLeases,
    );
    const pools = knownPools(context);
    needs.review({ isLeaf, leases: users, lacksUsers: amnesia.lacksUsers, demand, pools }, review);
    // A need list that this node has just made may give up some of the domain's lapsed prefixes, by not naming them.
    if (!lapses.isSaved) lapses.prune(review.now);
    const below = lapses.in(spaces.children);
    if (below?.isIdle === false || this.keptForChildren.prefixes.length > 0)
      this.keptForChildren = new PrefixSet([...(below?.lapses ?? []), ...(below?.needs ?? [])]);

    const local = [...published.claimed, ...needs.awaited];
    if (amnesia.mayLackLeases && !isEarly && this.areLeasesIntact(leases, local, review))
      amnesia.trustLeases();
    const ending = endingSpace(context, published.managed);
    exchange.offer(pools, ending);
    published.announce({
      pools,
      awaited: aggregate([...needs.awaited, ...published.withheld]),
      abandoned: lapses.abandoned,
      ending: aggregate(overlapsOf(published.allocated, ending)),
      untrusted: amnesia.untrusted(local),
    });
  }

  /**
   * Whether a node that has lost state can tell without an operator that no lease is missing: it has no lease server,
   * or its leases are in an intact database, or all of the `local` space that it could have leased from was newly won
   * after the loss.
   */
  private areLeasesIntact(leases: LeaseFacts, local: readonly Prefix[], review: Review): boolean {
    const { amnesia } = this;
    const exposure = leases.exposure?.();
    // A lease database counts as intact only if the node has not restarted since it found that it had lost state. If
    // the database was empty then, it may have been written to since, and would look intact after a restart.
    const isIntact = !leases.exposure || (exposure === 'nowhere' && amnesia.isRecent);
    const hasHeardAll = !amnesia.lacksUsers && this.needLists.hasHeardPeers(review);
    return isIntact || (exposure === 'prefixes' && hasHeardAll && amnesia.untrusted(local)?.length === 0);
  }

  /** While leases may be missing, records the space that `claims` would newly add: no lost lease can lie in it. */
  noteFreshSpace(claims: readonly OwnClaim[]): void {
    const { needs, amnesia, isLeaf } = this;
    const { published } = this.parts;
    if (!amnesia.mayLackLeases) return;
    const added = (isLocal: boolean, had: readonly Prefix[]): Prefix[] => {
      const asked = claims
        .filter(({ space }) => (space === this.context.spaces.children) === isLocal)
        .map(({ entry }) => entry);
      return without(aggregate(asked.filter((entry) => isPending(entry) && !hasZeroAddress(entry))), had);
    };
    const managed = added(false, [...published.managed, ...needs.managed.needs, ...needs.awaited]);
    const local =
      isLeaf || amnesia.lacksLocalSet ? [] : added(true, [...published.claimed, ...needs.awaited]);
    amnesia.claiming([...managed, ...local]);
  }
}

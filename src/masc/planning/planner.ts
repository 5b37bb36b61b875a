// Planning: what to claim and what to give back. RFC 2909 leaves that to each domain; this follows its Appendix A.
//
// For each address set, at each review:
//
//   forecast   how many addresses will be needed once a claim made now is won (§17.1.2)        forecast.ts
//   supply     the set's active and pending space
//   increase   by how much the forecast exceeds the supply                                     increase.ts
//   selection  whether to double a prefix, take its neighbour or start afresh (§17.1.4)        selection.ts
//   placement  where such a prefix fits among the parents' offers (§17.1.1)                    placement.ts
//   hint       a request that the parent grow, when it fits nowhere (§11.5)                    hints.ts
//   shortfall  demand that is still unmet, and why, for the operator                           shortfalls.ts
//   decrease   which block to deprecate after use has stayed low (§17.1.5)                     decrease.ts
//
// Two kinds of claim skip those steps, and come first: for space that is in use but no longer held (reclaim.ts), and
// for demand that names its prefix (exact.ts). A goal is an address set with its forecasts and its named prefixes,
// and set-planner.ts turns one goal into a plan: the claims of the next step.
//
// A leaf has one set. A domain with children plans its local set first, as one more child of itself (§12.2), and then
// its managed set, for all of them together. No plan is kept, and nothing here sends or saves: holding/ does that.

import { inside, totalSize, touches, without } from '../../address/prefix-set.js';
import type { Random } from '../../time/random.js';
import { winsOver } from '../compare.js';
import { addressSet, isBeingRenewed } from '../holding/address-set.js';
import type { Domain } from '../holding/domain.js';
import { asksOnlyForTime, type OwnClaim } from '../holding/own-claim.js';
import type { Review } from '../holding/review.js';
import { type Demand, exactPrefixes, hasInternalPeer } from '../settings.js';
import type { Shortfall } from '../views.js';
import { Forecaster } from './forecast.js';
import type { Goal } from './goal.js';
import { increaseFor } from './increase.js';
import { type Plan, SetPlanner } from './set-planner.js';
import { QUIET_PERIODS } from './trend.js';
import { NO_USAGE, type Usage } from './usage.js';

/** Plans what to claim and what to give back, for the domain's managed set and for its local set. */
export class Planner {
  usage: Usage = NO_USAGE;
  private readonly forecaster: Forecaster;
  private readonly managed = new SetPlanner();
  private readonly local = new SetPlanner();

  constructor(
    private readonly domain: Domain,
    private readonly random: Random,
  ) {
    this.forecaster = new Forecaster(domain);
  }

  plan(demand: readonly Demand[], review: Review): DomainPlan {
    const { domain, random } = this;
    const may = this.mayGiveBack(demand, review);
    const ownSet = domain.addressSet(domain.isLeaf ? 'managed' : 'local', review);
    const own: Goal = {
      domain,
      review,
      random,
      set: ownSet,
      forecasts: this.forecaster.local(demand, this.usage, ownSet, review),
      exact: exactPrefixes(demand, 'local'),
      usedIn: (prefix) => this.usage.usedIn(prefix) + totalSize(inside(domain.unsureOf('local'), prefix)),
    };
    if (domain.isLeaf) return { ...this.managed.plan(own, may), goals: [own] };

    const local = this.local.plan(own, may);
    const set = domain.addressSet('managed', review);
    const all: Goal = {
      ...own,
      set,
      forecasts: this.forecaster.managed(demand, set, { ...own, hints: local.hints }, review),
      exact: exactPrefixes(demand),
      usedIn: (prefix) =>
        domain.children.trie.takenIn(prefix) +
        totalSize(
          inside([...domain.keptForChildren.overlapping(prefix), ...domain.unsureOf('managed')], prefix),
        ),
    };
    // No managed space is deprecated while the local set has a claim to make, since the space for that claim looks
    // spare.
    const isSettled = local.claims.every((claim) => asksOnlyForTime(claim, review.now));
    const managed = this.managed.plan(all, { deprecate: may.deprecate && isSettled, release: false });

    const isComing =
      managed.shortfalls.length > 0 || without(set.supply, set.active).length > 0 || set.held.length === 0;
    const awaited = (shortfall: Shortfall): Shortfall =>
      isComing && (shortfall.cause === 'no-space' || shortfall.cause === 'hinted')
        ? { ...shortfall, cause: 'managed-first', text: 'the domain must first win more managed space' }
        : shortfall;
    return {
      claims: managed.claims.length > 0 ? managed.claims : local.claims,
      shortfalls: [...managed.shortfalls, ...local.shortfalls.map(awaited)],
      hints: [...managed.hints, ...local.hints],
      goals: [all, own],
    };
  }

  /**
   * Decides whether space may be given back. It may be deprecated only after this node has watched its use for a while,
   * and while every internal peer is connected and could object. It may be released early only if its sole users are
   * leases of this node.
   */
  private mayGiveBack(demand: readonly Demand[], review: Review): { deprecate: boolean; release: boolean } {
    const { settings, uptime, isWhole } = this.domain;
    const isAlone = !hasInternalPeer(settings);
    const isWatched = review.elapsed(QUIET_PERIODS * settings.timers.waitingPeriod - uptime);
    const isLeasedOnly =
      !demand.some((one) => 'within' in one && one.purpose === 'local') && this.usage.report().length > 0;
    return { deprecate: isWatched && isWhole, release: isWatched && isWhole && isAlone && isLeasedOnly };
  }
}

export interface DomainPlan extends Plan {
  readonly goals: readonly Goal[];
}

/**
 * Whether a pending claim can be dropped, because the domain's other claims meet the demand behind it (§5.1 a and c).
 */
export function isNeedless({ space, entry: claim }: OwnClaim, { goals }: DomainPlan): boolean {
  const goal = goals.find(({ set }) => set.parents.some((parent) => parent.space === space));
  if (!goal || touches(goal.exact, claim) || touches(goal.set.needs, claim)) return false;
  // If two nodes have claimed for the same demand, only the node whose claim would lose a collision drops its claim.
  const pending = goal.set.pending.filter(
    ({ entry }) => entry !== claim && (entry.node === claim.node || winsOver(entry, claim)),
  );
  const set = addressSet({ ...goal.set, pending });
  return goal.forecasts.every((forecast) => increaseFor(goal.domain, forecast, set).wanted === 0);
}

/**
 * Whether a plan lacks free space, or has prefixes that are not being renewed. If so, the node should plan again when
 * another domain frees space.
 */
export function isLacking({ shortfalls, hints, goals }: DomainPlan): boolean {
  return shortfalls.length + hints.length > 0 || goals.some(({ set }) => !isBeingRenewed(set));
}

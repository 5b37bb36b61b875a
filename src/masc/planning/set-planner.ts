import { covers, lengthFor, type Prefix, sizeOf } from '../../address/prefix.js';
import { touches } from '../../address/prefix-set.js';
import type { Seconds } from '../../time/clock.js';
import { expiryOf } from '../compare.js';
import { reachable } from '../holding/address-set.js';
import type { OwnClaim } from '../holding/own-claim.js';
import type { Parent } from '../holding/parent.js';
import { followDeprecation, renew } from '../holding/renewal.js';
import type { Shortfall } from '../views.js';
import { releaseDrained, shrink, usedPart } from './decrease.js';
import { claimExact } from './exact.js';
import type { Goal } from './goal.js';
import type { Hint } from './hints.js';
import { increaseFor } from './increase.js';
import { reclaim } from './reclaim.js';
import { hasEnoughPieces, selectPrefix } from './selection.js';
import { noRoom, scheduled, withCause } from './shortfalls.js';

export interface Plan {
  /** The claims to send next. Later claims depend on these, so the caller plans again once it has sent them. */
  readonly claims: readonly OwnClaim[];
  readonly shortfalls: readonly Shortfall[];
  readonly hints: readonly Hint[];
}

/**
 * Decides what to claim, renew or give back next in one address set. The only state that it keeps between plans is how
 * long each range has lacked room.
 */
export class SetPlanner {
  /**
   * For each range that lacks room: since when, on the monotonic clock, and how many addresses the parents offered
   * there.
   */
  private lackingSince = new Map<string, { since: Seconds; offered: number }>();

  /**
   * Plans the next claims that bring an address set closer to what it should hold. `may` says whether the domain knows
   * its own use well enough to give space back.
   */
  plan(goal: Goal, may: { deprecate: boolean; release: boolean }): Plan {
    const inReach = reachable(goal.set);
    const open = inReach.filter((parent) => parent.refusals.allows(false, goal.review));
    const explain = (shortfall: Shortfall): Shortfall => withCause(shortfall, goal, inReach, open);

    const needed = reclaim(goal);
    const exact = claimExact(goal, open);
    const bySize = this.claimBySize(goal, open);
    const shortfalls = [...needed.blocked, ...exact.blocked, ...bySize.blocked].map(explain);
    for (const { entry } of needed.claims.slice(0, 1)) shortfalls.push(scheduled(goal, entry, sizeOf(entry)));
    for (const { entry } of exact.claims) shortfalls.push(scheduled(goal, entry, sizeOf(entry)));
    shortfalls.push(...bySize.scheduled);

    const short = bySize.blocked.map(({ within }) => within);
    const hintedFor = bySize.hints.map(({ within }) => within);
    const { settings, mayClaim } = goal.domain;
    const renewals = (): OwnClaim[] =>
      renew(goal.set, settings, goal.review, (prefix) =>
        touches(short, prefix) ? prefix : usedPart(goal, prefix),
      );
    const steps: (() => OwnClaim[])[] = [
      () => followDeprecation(goal.set, settings),
      () => needed.claims,
      () => exact.claims,
      () => bySize.claims.slice(0, 1),
      () => (may.deprecate ? shrink(goal, hintedFor) : []),
      () => (may.release ? releaseDrained(goal, short) : []),
      renewals,
      () => nextHint(goal, open, bySize.hints),
    ];
    let claims: OwnClaim[] = [];
    for (const step of { anything: steps, renewals: [renewals], nothing: [] }[mayClaim])
      if (claims.length === 0) claims = step();
    return { claims, shortfalls, hints: bySize.hints };
  }

  private claimBySize(
    goal: Goal,
    open: readonly Parent[],
  ): { claims: OwnClaim[]; scheduled: Shortfall[]; blocked: Shortfall[]; hints: Hint[] } {
    const { domain, review } = goal;
    const set = goal.set.name;
    const result = {
      claims: [] as OwnClaim[],
      scheduled: [] as Shortfall[],
      blocked: [] as Shortfall[],
      hints: [] as Hint[],
    };
    const before = this.lackingSince;
    this.lackingSince = new Map();
    // What a narrow range lacks can be met only inside that range, so it is subtracted from what a wider range lacks.
    const narrower: { within: Prefix; wanted: number; missing: number }[] = [];

    for (const forecast of goal.forecasts) {
      const { within } = forecast;
      const whole = increaseFor(domain, forecast, goal.set);
      const inner = narrower.filter((other) => covers(within, other.within));
      const wanted = whole.wanted - inner.reduce((sum, other) => sum + other.wanted, 0);
      const missing = Math.max(0, whole.missing - inner.reduce((sum, other) => sum + other.missing, 0));
      if (wanted <= 0) continue;
      narrower.push({ within, wanted, missing });

      const key = `${within.address}/${within.length}`;
      const offered = open.reduce((sum, { space }) => sum + space.managed.trie.takenIn(within), 0);
      const last = missing > 0 && open.length > 0 ? before.get(key) : undefined;
      // The wait for room starts again whenever a parent has grown, since it may grow further. Small prefixes taken
      // meanwhile would be held for good.
      const since = last && offered <= last.offered ? last.since : review.monotonic;
      const increase = { wanted, missing: Math.min(missing, wanted), block: whole.block };
      const isHopeless = hasWaitedEnough(goal, open, since);
      const first = selectPrefix(goal, forecast, increase, open, forecast.urgent || isHopeless);
      // Other domains' lapsed space is the last choice. It is taken only for addresses that are lacking now, not for
      // forecast growth.
      const isLastChoice =
        !first.claim &&
        missing > 0 &&
        isHopeless &&
        open.some((parent) => parent.reserved(within).length > 0);
      const least = { ...increase, wanted: increase.missing };
      const { claim, lacking } = isLastChoice ? selectPrefix(goal, forecast, least, open, true, true) : first;
      this.lackingSince.set(key, { since, offered });
      if (lacking) result.hints.push({ within, size: lacking });
      if (claim) result.claims.push(claim);
      if (missing === 0) continue;
      if (claim) result.scheduled.push(scheduled(goal, within, missing));
      else if (open.some((parent) => hasEnoughPieces(goal, parent, wanted))) {
        const text = 'the parent grants only prefixes that are too small for this demand';
        result.blocked.push({ set, within, addresses: missing, cause: 'denied', text });
      } else
        result.blocked.push({
          set,
          within,
          addresses: missing,
          cause: isHopeless ? 'no-space' : 'hinted',
          text: noRoom(goal, within, open),
        });
    }
    return result;
  }
}

/**
 * Whether it is time to stop waiting for more room. A pool never grows. A parent may, so it is first given the time to
 * answer a hint with a whole prefix.
 */
function hasWaitedEnough(goal: Goal, open: readonly Parent[], since: Seconds): boolean {
  const { settings } = goal.domain;
  const { waitingPeriod, initiateClaimDelay } = settings.timers;
  if (open.every((parent) => parent.isPool)) return true;
  return goal.review.elapsed(since + 2 * (waitingPeriod + 2 * initiateClaimDelay) - goal.review.monotonic);
}

/**
 * Returns the next hint, a request for more room, to send to a parent (§11.5). The domain has one hint at a time for
 * each family, and repeats it when it expires or more room is needed.
 */
function nextHint(goal: Goal, open: readonly Parent[], hints: readonly Hint[]): OwnClaim[] {
  const { domain, review, random, set } = goal;
  const above = open.filter(({ isPool, isOwnDomain }) => !isPool && !isOwnDomain);
  const known = above.filter(({ space }) => space.parent !== domain.settings.domain);
  const parents = known.length > 0 ? known : above;
  for (const { within, size } of parents.length > 0 ? hints : []) {
    if (domain.settings.pools.some((pool) => covers(pool, within))) continue;
    const address = typeof within.address === 'number' ? 0 : 0n;
    const length = lengthFor(size, address);
    const isAsked = set.parents.some(({ space }) => {
      const last = space.hints.of(domain.settings.domain, address);
      return last?.occupies && last.length <= length && !review.reached(expiryOf(last));
    });
    const parent = parents[Math.floor(random() * parents.length)] as Parent;
    if (!isAsked) return [parent.hint({ address, length })];
  }
  return [];
}

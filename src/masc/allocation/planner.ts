import { familyOf } from '../../address/address.js';
import { covers, MULTICAST, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import { formatPrefix } from '../../address/text.js';
import type { Seconds } from '../../time/clock.js';
import { expiryOf } from '../claims/compare.js';
import type { Shortfall } from '../views.js';
import { claimExact } from './exact.js';
import { gapOf } from './gap.js';
import { grow, hasEnoughPieces } from './growth.js';
import { hint, type Intent } from './intent.js';
import { type Level, reachable } from './level.js';
import type { Market } from './market.js';
import type { Wish } from './needs.js';
import { renew } from './renewal.js';
import { followDeprecation, releaseDrained, shrink } from './shrink.js';
import { lengthFor } from './sizes.js';
import { inside } from './stock.js';

export interface Plan {
  /** The next step. Later steps depend on it, so plan again once it is taken. */
  readonly intents: readonly Intent[];
  readonly shortfalls: readonly Shortfall[];
  readonly wishes: readonly Wish[];
}

/** When the domain's view of its own use is good enough to give space back. */
export interface Licence {
  readonly shrink: boolean;
  readonly release: boolean;
}

/** Decides what one address set should do next. It changes nothing but its own memory of waiting. */
export class Planner {
  /** Since when each range has found no room, on the monotonic clock, and how much its parents offered. */
  private lackingSince = new Map<string, { since: Seconds; offered: number }>();

  plan(level: Level, licence: Licence): Plan {
    const inReach = reachable(level);
    const open = inReach.filter((market) => market.refusals.allows(false, level.agenda));
    const explain = (shortfall: Shortfall): Shortfall => withCause(shortfall, level, inReach, open);

    const exact = claimExact(level, open);
    const growth = this.growAll(level, open);
    const shortfalls = [...exact.blocked, ...growth.blocked].map(explain);
    for (const { entry } of exact.intents) shortfalls.push(scheduled(level, entry, sizeOf(entry)));
    shortfalls.push(...growth.scheduled);

    const short = growth.blocked.map(({ within }) => within);
    const wishedFor = growth.wishes.map(({ within }) => within);
    const steps: (() => Intent[])[] = [
      () => followDeprecation(level),
      () => exact.intents,
      () => growth.intents.slice(0, 1),
      () => (licence.shrink ? shrink(level, wishedFor) : []),
      () => (licence.release ? releaseDrained(level, short) : []),
      () => renew(level, short),
      () => hints(level, open, growth.wishes),
    ];
    let intents: Intent[] = [];
    for (const step of steps) if (intents.length === 0) intents = step();
    return { intents, shortfalls, wishes: growth.wishes };
  }

  private growAll(
    level: Level,
    open: readonly Market[],
  ): { intents: Intent[]; scheduled: Shortfall[]; blocked: Shortfall[]; wishes: Wish[] } {
    const { context, set } = level;
    const result = {
      intents: [] as Intent[],
      scheduled: [] as Shortfall[],
      blocked: [] as Shortfall[],
      wishes: [] as Wish[],
    };
    const before = this.lackingSince;
    this.lackingSince = new Map();
    // What a narrow range lacks, no space outside it can make up for: a wider range does not try to.
    const narrower: { within: Prefix; wanted: number; missing: number }[] = [];

    for (const need of level.needs) {
      const { within } = need;
      const whole = gapOf(context, need, level.stock);
      const inner = narrower.filter((other) => covers(within, other.within));
      const wanted = whole.wanted - inner.reduce((sum, other) => sum + other.wanted, 0);
      const missing = Math.max(0, whole.missing - inner.reduce((sum, other) => sum + other.missing, 0));
      if (wanted <= 0) continue;
      narrower.push({ within, wanted, missing });

      const key = `${within.address}/${within.length}`;
      const offered = open.reduce((sum, { space }) => sum + space.managed.trie.takenIn(within), 0);
      const last = missing > 0 && open.length > 0 ? before.get(key) : undefined;
      // A parent that has grown is still answering. Fragments taken now would be held for good.
      const since = last && offered <= last.offered ? last.since : context.clock.monotonic();
      const gap = { wanted, missing: Math.min(missing, wanted), block: whole.block };
      const isHopeless = hasWaitedEnough(level, open, since);
      const { intent, lacking } = grow(level, need, gap, open, need.urgent || isHopeless);
      this.lackingSince.set(key, { since, offered });
      if (lacking) result.wishes.push({ within, size: lacking });
      if (intent) result.intents.push(intent);
      if (missing === 0) continue;
      if (intent) result.scheduled.push(scheduled(level, within, missing));
      else if (open.some((market) => hasEnoughPieces(level, market, wanted))) {
        const text = 'the parent grants only prefixes that are too small for this demand';
        result.blocked.push({ set, within, addresses: missing, cause: 'denied', text });
      } else
        result.blocked.push({
          set,
          within,
          addresses: missing,
          cause: isHopeless ? 'no-space' : 'hinted',
          text: noRoom(level, within, open),
        });
    }
    return result;
  }
}

/** A pool does not grow. A parent may, so it first gets the time to answer a hint with a whole prefix. */
function hasWaitedEnough(level: Level, open: readonly Market[], since: Seconds): boolean {
  const { settings, clock } = level.context;
  const { waitingPeriod, initiateClaimDelay } = settings.timers;
  if (open.every((market) => market.isPool)) return true;
  return level.agenda.elapsed(since + 2 * (waitingPeriod + 2 * initiateClaimDelay) - clock.monotonic());
}

/** §11.5: one standing hint per family, repeated when it expires or more is needed. */
function hints(level: Level, open: readonly Market[], wishes: readonly Wish[]): Intent[] {
  const { context, agenda } = level;
  const above = open.filter(({ space, isPool }) => !isPool && space !== context.spaces.children);
  const known = above.filter(({ space }) => space.parent !== context.settings.domain);
  const parents = known.length > 0 ? known : above;
  for (const { within, size } of parents.length > 0 ? wishes : []) {
    if (context.settings.pools.some((pool) => covers(pool, within))) continue;
    const address = typeof within.address === 'number' ? 0 : 0n;
    const length = lengthFor(size, address);
    const isAsked = [...level.markets.keys()].some((space) => {
      const last = space.hints.of(context.settings.domain, address);
      return last?.occupies && last.length <= length && !agenda.reached(expiryOf(last));
    });
    const market = parents[Math.floor(context.random() * parents.length)] as Market;
    if (!isAsked) return [hint(context, market.space, { address, length })];
  }
  return [];
}

function scheduled({ set }: Level, { address, length }: Prefix, addresses: number): Shortfall {
  return { set, within: { address, length }, addresses, cause: 'delay', text: 'a claim is about to be sent' };
}

function noRoom(level: Level, within: Prefix, open: readonly Market[]): string {
  if (level.set === 'local') return 'the managed space has no room';
  const offered = open.filter((market) => !market.isPool).map(({ space }) => space.managed);
  const isNarrow = within.length > MULTICAST[familyOf(within.address)].length;
  if (
    isNarrow &&
    offered.some((cache) => cache.size > 0) &&
    offered.every((cache) => cache.overlapping(within).length === 0)
  ) {
    return `the parent manages nothing in ${formatPrefix(within)}, and a hint cannot name a range`;
  }
  const isExcluded = inside(level.context.settings.exclude, within).some((hole) =>
    open.some((market) =>
      market.ranges(hole, []).some((range) => market.space.claims.trie.takenIn(range) < sizeOf(range)),
    ),
  );
  const but = isExcluded ? ' outside "exclude"' : '';
  if (offered.length > 0) return `the parent has no room${but}, and is asked for more`;
  const pools = level.context.settings.pools.filter((pool) => overlaps(pool, within));
  return pools.length > 0
    ? `the pool is full${but} (${pools.map(formatPrefix).join(', ')})`
    : 'no pool holds such addresses';
}

/** A lack of room may really be a lack of a parent to claim from. */
function withCause(
  shortfall: Shortfall,
  level: Level,
  inReach: readonly Market[],
  open: readonly Market[],
): Shortfall {
  const denied = inReach.find((market) => !open.includes(market));
  if (denied) return { ...shortfall, cause: 'denied', text: `${denied.refusals.reason}; trying again later` };
  const { pools, peers } = level.context.settings;
  const isPools = pools.some((pool) => overlaps(pool, shortfall.within)) || peers.length === 0;
  if (level.set === 'local' || isPools || inReach.some((market) => !market.isPool)) return shortfall;
  const isTop = pools.length > 0 && level.markets.size === 1;
  return isTop
    ? shortfall
    : { ...shortfall, cause: 'no-parent', text: 'no session with a parent is established' };
}

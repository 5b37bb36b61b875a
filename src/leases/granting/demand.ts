import { familyOf } from '../../address/address.js';
import { covers, MULTICAST, type Prefix, prefixAt, sizeOf } from '../../address/prefix.js';
import { inside, overlapsOf, without } from '../../address/prefix-set.js';
import { lengthOf, overlapOf, prefixesOf, type Range, rangeOf, remainder } from '../../address/range.js';
import { ownRanges } from '../../address/scope.js';
import type { Usage, UsageReport } from '../../masc/planning/usage.js';
import type { LeaseServer } from '../../masc/wire/extension.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { LeaseError, type LeaseRequest } from '../lease.js';
import { rangesInPools, type Segment } from '../pool/segments.js';
import type { LeaseSettings, Supplier } from '../settings.js';
import type { LeaseStore } from '../store.js';
import type { LeaseTable } from '../table/table.js';
import { suits, type Unmet } from './selection.js';
import { Shortage } from './shortage.js';

/** RFC 2909 Appendix B's initial claim. */
const BLOCK = 256;
/** How many refused requests count as demand at once. */
const MAX_WAITING = 1000;
/** Nobody can say when a missing confirmation will come, so an asker is told to wait as long again, within these. */
const RETRY = { soonest: 2, latest: 3600 };

/** Why free addresses were passed over, by `Segment.closed`. */
const CLOSED = {
  untrusted:
    'leases may be missing from this node, so it chooses addresses only from fresh space until they are put back and "mascctl trust leases" is run',
  'in-pool': 'where leases.ranges overlaps a MASC pool, only prefixes that this domain holds are leased from',
};

interface Waiting {
  readonly within: Prefix;
  readonly count: number;
  /** These two are on the monotonic clock. */
  readonly since: Seconds;
  readonly until: Seconds;
}

interface Group {
  readonly within: Prefix;
  taken: number;
  waiting: number;
  /** Whether new leases are given here, or asked for. */
  isLive: boolean;
}

/** Lease use, as demand for MASC: what is leased, and what was asked for in vain. */
export class LeaseDemand implements Usage {
  readonly shortage: Shortage;
  /** MASC may ask what is needed before the engine has heard of a jump of the clock, which changes the answer. */
  followClock: (() => void) | undefined;
  private readonly waiting = new Map<string, Waiting>();
  /** Every grant asks for the digests, so they are kept with what they were made from. */
  private digests?: { settings: LeaseSettings; identity?: string; shares: number; database: number };

  constructor(
    private readonly table: LeaseTable,
    readonly supplier: Supplier,
    private readonly clock: Clock,
    private readonly settings: () => LeaseSettings,
    readonly isLoaded: () => boolean,
    private readonly store: Pick<LeaseStore, 'isShared' | 'identity'> = { isShared: false },
  ) {
    this.shortage = new Shortage(table, clock);
  }

  server(): LeaseServer | undefined {
    const settings = this.settings();
    const { isShared, identity } = this.store;
    if (settings.disabled || !this.isLoaded() || (isShared && identity === undefined)) return undefined;
    if (this.digests?.settings !== settings || this.digests.identity !== identity)
      this.digests = {
        settings,
        identity,
        shares: digest(settings.shares?.join()),
        database: digest(identity),
      };
    const { shares, database } = this.digests;
    return { shares, database, hasLeases: this.table.leases.size > 0 };
  }

  /** Counts a request that found no space, and gives its refusal. */
  wait(refused: Unmet): LeaseError {
    const request = refused.unmet;
    const within = this.supplier.claimable(this.unheld(request));
    const key = keyOf(request);
    const closures = new Set(
      this.table.pool.freeLists.flatMap(({ segment }) => (suits(segment, request) && segment.closed) || []),
    );
    const note = [...closures].map((closed) => `; ${CLOSED[closed]}`).join('');
    const lack = closures.has('untrusted') ? 'there is no fresh space' : 'too few addresses are free';
    if (!within) {
      // Untrusted space is a problem already, and may have plenty of room.
      if (!closures.has('untrusted')) this.shortage.note(refused);
      return new LeaseError(
        'no-space',
        `${lack}, and there is no range, pool or parent to get more from${note}`,
      );
    }
    if (this.waiting.size >= MAX_WAITING && !this.waiting.has(key))
      return new LeaseError(
        'limit',
        'too few addresses are free, and too many requests are waiting for space',
      );
    const now = this.clock.monotonic();
    const since = this.waiting.get(key)?.since ?? now;
    const prospect = this.supplier.prospect?.(within);
    const delay = prospect
      ? Math.min(Math.max(now - since, RETRY.soonest), RETRY.latest, prospect.wonIn + 1)
      : this.supplier.delay();
    const count = Math.min(request.count?.desired ?? 1, this.settings().maxAddresses);
    // Long enough for the asker to come back once the space is there.
    const until = now + 2 * Math.max(delay, prospect?.longest ?? 0) + 60;
    this.waiting.set(key, { within, count, since, until });
    this.supplier.usageChanged();
    const text = `${lack}, and MASC is asked for more${prospect?.text ? `: ${prospect.text}` : ''}`;
    return new LeaseError(
      'no-space',
      text + note,
      Math.ceil(this.clock.wall() + delay),
      prospect !== undefined,
    );
  }

  settle(request: LeaseRequest): void {
    if (this.waiting.size > 0) this.waiting.delete(keyOf(request));
  }

  /** Until the leases are loaded, any prefix may have one, so MASC must let none go. */
  usedIn(prefix: Prefix): number {
    return this.isLoaded() ? this.table.pool.takenIn(prefix) : 1;
  }

  neededIn(prefixes: readonly Prefix[], limit: number): readonly Prefix[] | undefined {
    this.followClock?.();
    return this.isLoaded() ? this.table.needs.within(prefixes, limit, this.settings()) : undefined;
  }

  exposure(): 'nowhere' | 'prefixes' | 'anywhere' | undefined {
    const { disabled, ranges } = this.settings();
    if (disabled) return 'nowhere';
    if (!this.isLoaded()) return undefined;
    // An empty database may have been lost along with this node's state.
    if (this.store.isShared && this.table.wasUsedBefore) return 'nowhere';
    return ranges.length > 0 ? 'anywhere' : 'prefixes';
  }

  report(): UsageReport[] {
    const groups = new Map<string, Group>();
    const group = (within: Prefix): Group => {
      const key = `${within.address}/${within.length}`;
      const found = groups.get(key) ?? { within, taken: 0, waiting: 0, isLive: false };
      groups.set(key, found);
      return found;
    };
    for (const { segment, taken } of this.table.pool.freeLists) {
      if (!segment.fromMasc || taken === 0) continue;
      const own = group(this.groupOf(segment));
      own.taken += taken;
      own.isLive ||= !segment.closed;
    }
    for (const [key, { within, count, until }] of this.waiting) {
      if (until <= this.clock.monotonic()) this.waiting.delete(key);
      else group(within).waiting += count;
    }
    // Each server of a domain needs its own share of whatever is claimed.
    const { count: servers } = this.settings().share;
    const live = [...groups.values()].flatMap(({ within, isLive, waiting }) =>
      isLive || waiting > 0 ? within : [],
    );
    return [...groups.values()].map(({ within, taken, waiting }) => ({
      within,
      used: taken * servers + this.unusableIn(within) + this.untrustedIn(within, live),
      waiting: waiting * servers,
      block: BLOCK,
    }));
  }

  /** Space grows in the scope in which it fills. */
  private groupOf({ first, scope }: Segment): Prefix {
    const { scopes } = this.settings();
    const own = scopes.find((other) => other.first === scope);
    const prefixes = own ? ownRanges(own, scopes).flatMap(prefixesOf) : [];
    return prefixes.find((prefix) => covers(prefix, prefixAt(first))) ?? MULTICAST[familyOf(first)];
  }

  /** Flooded and scope-relative addresses are held, but serve nobody. An IPv6 prefix has few or only such. */
  private unusableIn(within: Prefix): number {
    if (familyOf(within.address) === 6) return 0;
    const bounds = rangeOf(within);
    const size = (ranges: readonly Range[]): number =>
      ranges
        .flatMap((range) => overlapOf(range, bounds) ?? [])
        .reduce((sum, part) => sum + lengthOf(part), 0);
    const segments = this.table.pool.freeLists
      .map(({ segment }) => segment)
      .filter((segment) => segment.fromMasc && !segment.deprecated && familyOf(segment.first) === 4);
    const flooded = segments.flatMap((segment) => {
      const start = ((segment.first as number) & 0xff800000) >>> 0;
      return overlapOf(segment, { first: start, last: start + 255 }) ?? [];
    });
    const held = this.supplier.space().local.filter((holding) => !holding.deprecated);
    return Math.max(0, size(held.map(rangeOf)) - size(segments)) + size(flooded);
  }

  /**
   * Untrusted space counts as full wherever new leases are wanted, so that MASC claims fresh space beside it. Elsewhere
   * it does not, or every restore would cost a claim. MASC adds up nested ranges, so only the narrowest counts it.
   */
  private untrustedIn(within: Prefix, live: readonly Prefix[]): number {
    if (!live.includes(within)) return 0;
    const { local, outlook } = this.supplier.space();
    if (!outlook.untrusted) return 0;
    const held = overlapsOf(
      local.filter(({ deprecated }) => !deprecated),
      outlook.untrusted,
    );
    const narrower = live.filter((other) => other !== within && covers(within, other));
    const servers = this.settings().share.count;
    return without(inside(held, within), narrower).reduce(
      (sum, prefix) => sum + Math.max(0, sizeOf(prefix) - this.table.pool.takenIn(prefix) * servers),
      0,
    );
  }

  /** The ranges in which a claim could help the request. */
  private unheld(request: LeaseRequest): Range[] {
    const { local, outlook } = this.supplier.space();
    const held = local.map(rangeOf);
    // A prefix that is won inside untrusted ranges would not be fresh.
    const stale = outlook.untrusted ? rangesInPools(this.settings(), outlook) : [];
    return this.rangesFor(request)
      .flatMap((range) => remainder(range, stale))
      .filter((range) => remainder(range, held).length > 0);
  }

  private rangesFor({ family, scope, within }: LeaseRequest): Range[] {
    const { scopes } = this.settings();
    const own = scopes.find((other) => other.first === scope);
    const ranges = own ? ownRanges(own, scopes) : scope === undefined ? [rangeOf(MULTICAST[family])] : [];
    return within ? ranges.flatMap((range) => overlapOf(range, within) ?? []) : ranges;
  }
}

/** 0 stands for none. */
function digest(text: string | undefined): number {
  if (!text) return 0;
  // FNV-1a.
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> 0 || 1;
}

/** Asking again is the same demand, even under a new Lease Identifier. */
function keyOf({ name, client, scope, family, count }: LeaseRequest): string {
  return name === undefined ? `${client} ${scope ?? family} ${count?.desired ?? 1}` : `=${name}`;
}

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

/** MASC claims space for leases in blocks of this many addresses, the initial claim of RFC 2909 Appendix B. */
const BLOCK = 256;
/** At most this many refused requests count as demand at once. */
const MAX_WAITING = 1000;
/**
 * Nobody can say when a claim's missing confirmation will come. So a refused client is told to wait as long again as it
 * has waited so far, but at least `soonest` and at most `latest` seconds.
 */
const RETRY = { soonest: 2, latest: 3600 };

/** A refusal ends with one of these texts when addresses were free, but in a segment that is closed to new leases. */
const CLOSED = {
  untrusted:
    'leases may be missing from this node, so it chooses addresses only from fresh space until they are put back and "mascctl trust leases" is run',
  'in-pool': 'where leases.ranges overlaps a MASC pool, only prefixes that this domain holds are leased from',
};

interface Waiting {
  readonly within: Prefix;
  readonly count: number;
  /**
   * `since` is the request's first refusal, and at `until` it stops counting as demand. Both are on the monotonic
   * clock.
   */
  readonly since: Seconds;
  readonly until: Seconds;
}

interface Group {
  readonly within: Prefix;
  taken: number;
  waiting: number;
  /** `isLive` is true if `within` has MASC space that has a leased or offered address and is open to new leases. */
  isLive: boolean;
}

/**
 * Tells MASC how much space the leases need: the addresses that are leased, and those that refused requests wait for.
 */
export class LeaseDemand implements Usage {
  readonly shortage: Shortage;
  /**
   * The engine sets this hook, which applies a pending clock step to the leases. MASC may ask which addresses the
   * leases need before the engine has heard of the step, and the step changes the answer.
   */
  followClock: (() => void) | undefined;
  private readonly waiting = new Map<string, Waiting>();
  /**
   * The servers of a domain compare hashes of `leases.shares` and of the database's identity. The hashes are cached
   * with their inputs, because every grant asks for them.
   */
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

  /** Records a request that found no space as demand for MASC, and returns the error to refuse it with. */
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
      // Untrusted space, where leases may be missing from the store, is not reported as full. It raises the
      // `leases-untrusted` problem instead, and may have plenty of free addresses.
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
    // The request counts as demand for long enough that its client can come back once the space is there.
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

  /**
   * Counts the taken addresses in a prefix. Until the leases are loaded it answers 1, so that MASC gives up no prefix.
   */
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
    // No lease is missing from a shared database that has been used before, whatever state this node has lost. A
    // database that was empty when first read may have been lost too.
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

  /**
   * Returns the range under which a segment's use is reported, so that MASC claims more in the scope that is filling
   * up.
   */
  private groupOf({ first, scope }: Segment): Prefix {
    const { scopes } = this.settings();
    const own = scopes.find((other) => other.first === scope);
    const prefixes = own ? ownRanges(own, scopes).flatMap(prefixesOf) : [];
    return prefixes.find((prefix) => covers(prefix, prefixAt(first))) ?? MULTICAST[familyOf(first)];
  }

  /**
   * Counts the held addresses that are never leased, such as those that switches flood and the scope-relative ones, so
   * that MASC does not take them for free space. IPv6 is left out, since an IPv6 prefix has either few of them or
   * nothing else.
   */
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
   * Counts the free addresses of untrusted space, where leases may be missing from the store. They are reported as
   * used, so that MASC claims fresh space beside them. This applies only in the `live` ranges, where new leases are
   * wanted, or else every restore from a backup would cost a claim. MASC adds up nested ranges, so only the narrowest
   * range counts an address.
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

  /** Returns the ranges that the request accepts and the domain does not wholly hold, where a new claim could help. */
  private unheld(request: LeaseRequest): Range[] {
    const { local, outlook } = this.supplier.space();
    const held = local.map(rangeOf);
    // While leases may be missing from the store, one may lie anywhere in `leases.ranges`, so a claim there would not
    // help.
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

/** Hashes a text to 32 bits with FNV-1a. The result is 0 only when there is no text. */
function digest(text: string | undefined): number {
  if (!text) return 0;
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> 0 || 1;
}

/** Returns a key that is the same for a repeated request, even under a new Lease Identifier, so that it counts once. */
function keyOf({ name, client, scope, family, count }: LeaseRequest): string {
  return name === undefined ? `${client} ${scope ?? family} ${count?.desired ?? 1}` : `=${name}`;
}

import { familyOf } from '../address/address.js';
import { covers, MULTICAST, type Prefix, prefixAt } from '../address/prefix.js';
import { lengthOf, overlapOf, prefixesOf, type Range, rangeOf, remainder } from '../address/range.js';
import { ownRanges } from '../address/scope.js';
import type { Usage, UsageReport } from '../masc/planning/usage.js';
import type { LeaseServer } from '../masc/wire/extension.js';
import type { Clock, Seconds } from '../time/clock.js';
import { LeaseError, type LeaseRequest } from './lease.js';
import type { Segment } from './segments.js';
import type { LeaseSettings, Supplier } from './settings.js';
import type { LeaseStore } from './store.js';
import type { LeaseTable } from './table.js';

/** RFC 2909 Appendix B's initial claim. */
const BLOCK = 256;
/** How many refused requests count as demand at once. */
const MAX_WAITING = 1000;
/** Nobody can say when a missing confirmation will come, so an asker is told to wait as long again, within these. */
const RETRY = { soonest: 2, latest: 3600 };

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
}

/** Lease use, as demand for MASC: what is leased, and what was asked for in vain. */
export class LeaseDemand implements Usage {
  private readonly waiting = new Map<string, Waiting>();
  /** Every grant asks for the digests, so they are kept with what they were made from. */
  private digests?: { settings: LeaseSettings; identity?: string; shares: number; database: number };

  constructor(
    private readonly table: LeaseTable,
    readonly supplier: Supplier,
    private readonly clock: Clock,
    private readonly settings: () => LeaseSettings,
    private readonly isLoaded: () => boolean,
    private readonly store: Pick<LeaseStore, 'isShared' | 'identity'> = { isShared: false },
  ) {}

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
  wait(request: LeaseRequest): LeaseError {
    const held = this.supplier.space().local.map(rangeOf);
    const open = this.rangesFor(request).filter((range) => remainder(range, held).length > 0);
    const within = this.supplier.claimable(open);
    const key = keyOf(request);
    if (!within)
      return new LeaseError(
        'no-space',
        'too few addresses are free, and there is no range, pool or parent to get more from',
      );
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
    const text = `too few addresses are free, and MASC is asked for more${prospect?.text ? `: ${prospect.text}` : ''}`;
    return new LeaseError('no-space', text, Math.ceil(this.clock.wall() + delay), prospect !== undefined);
  }

  settle(request: LeaseRequest): void {
    if (this.waiting.size > 0) this.waiting.delete(keyOf(request));
  }

  /** Until the leases are loaded, any prefix may have one, so MASC must let none go. */
  usedIn(prefix: Prefix): number {
    return this.isLoaded() ? this.table.pool.takenIn(prefix) : 1;
  }

  neededIn(prefixes: readonly Prefix[], limit: number): readonly Prefix[] | undefined {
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
      const found = groups.get(key) ?? { within, taken: 0, waiting: 0 };
      groups.set(key, found);
      return found;
    };
    for (const { segment, taken } of this.table.pool.shelves)
      if (segment.fromMasc && taken > 0) group(this.groupOf(segment)).taken += taken;
    for (const [key, { within, count, until }] of this.waiting) {
      if (until <= this.clock.monotonic()) this.waiting.delete(key);
      else group(within).waiting += count;
    }
    // Each server of a domain needs its own share of whatever is claimed.
    const { count: servers } = this.settings().share;
    return [...groups.values()].map(({ within, taken, waiting }) => ({
      within,
      used: taken * servers + this.unusableIn(within),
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
    const segments = this.table.pool.shelves
      .map(({ segment }) => segment)
      .filter((segment) => segment.fromMasc && !segment.deprecated && familyOf(segment.first) === 4);
    const flooded = segments.flatMap((segment) => {
      const start = ((segment.first as number) & 0xff800000) >>> 0;
      return overlapOf(segment, { first: start, last: start + 255 }) ?? [];
    });
    const held = this.supplier.space().local.filter((holding) => !holding.deprecated);
    return Math.max(0, size(held.map(rangeOf)) - size(segments)) + size(flooded);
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

import { type Address, familyOf } from '../../address/address.js';
import { type Prefix, prefixAt } from '../../address/prefix.js';
import { PrefixSet } from '../../address/prefix-set.js';
import { contains, type Range } from '../../address/range.js';
import { formatAddress, formatRange } from '../../address/text.js';
import { EARLIEST } from '../../masc/checked-clock.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { allowanceOf, endOf, startOf } from '../clocks.js';
import { type Edit, edited } from '../edit.js';
import { type Lease, LeaseError, type LeaseKey, type LeaseRequest, type Terms } from '../lease.js';
import type { LeaseSettings } from '../settings.js';
import type { Change } from '../table/batches.js';
import { suspendedSpace } from '../table/space.js';
import { dueTime, type LeaseTable } from '../table/table.js';
import { timesWithin, type Window, windowOf } from '../terms.js';
import type { LeaseDemand } from './demand.js';
import { legsOf, prefixEnd, select } from './selection.js';

/**
 * A kept lease cannot be renewed past the end of its prefix. Its renewal is then tried again after a wait, which is at
 * least `soonest` and at most `latest` seconds.
 */
const RETRY = { soonest: 1, latest: 3600 };
/**
 * A lease that has ended by our clock, but not yet by the store's, is checked again at least this often, because the
 * store's clock may be set meanwhile.
 */
const LONGEST_WAIT: Seconds = 60;

export const NO_SUCH_LEASE = 'there is no such lease; it may have expired';

/**
 * Decides who gets which addresses, and until when. A refusal is a LeaseError, thrown before any running lease is
 * changed.
 */
export class Grants {
  /**
   * A shared store's clock minus our monotonic clock. The store's time took a moment to reach us, so this is slightly
   * too small.
   */
  private storeOffset: Seconds | undefined;

  constructor(
    private readonly table: LeaseTable,
    private readonly demand: LeaseDemand,
    private readonly clock: Clock,
    private readonly settings: () => LeaseSettings,
  ) {}

  /** While the clock is in doubt, no lease is granted, renewed or expired. Releases and edits still work. */
  get isClockDoubted(): boolean {
    return this.demand.supplier.obstacle()?.stops === 'all';
  }

  /** The seconds by which a shared store's clock is ahead of ours. It is 0 for a store without a clock of its own. */
  get storeLead(): Seconds {
    const { storeOffset, clock } = this;
    return storeOffset === undefined ? 0 : storeOffset + clock.monotonic() - clock.wall();
  }

  /**
   * The latest time that both our clock and the store's have reached. Either clock may be wrong, so a lease expires
   * only once this time has reached its end.
   */
  get passed(): Seconds {
    const { storeOffset = Infinity, clock } = this;
    return Math.min(clock.wall(), storeOffset + clock.monotonic());
  }

  /** Notes the store's time and any step of our clock. It must be called in each transaction, before any decision. */
  begin(isShared: boolean, storeTime: Seconds | undefined): void {
    if (storeTime !== undefined) this.storeOffset = storeTime - this.clock.monotonic();
    this.followClock(isShared);
  }

  /**
   * Moves the ends of the leases along with any step of the wall clock. The table's `takeDue` then returns the moved
   * leases, and `attend` saves them. Steps count from the first time that the clock is trusted, since nothing was
   * granted before that. The stored leases must be in the table by then, because a jump across the restart moves them
   * too.
   */
  followClock(isShared: boolean): void {
    const { table, clock, demand } = this;
    if (this.isClockDoubted && (isShared || !table.isFollowing)) return;
    // The server may restart while the clock is still in doubt, so with a store of its own it moves the leases' ends as
    // if the true time were the latest that is possible. In a shared store a moved end is never moved back, because
    // another server may rely on it.
    const latest = clock.wall() + demand.supplier.uncertainty();
    table.followClock(latest, this.settings().maxTime, !isShared, demand.supplier.leaseMove?.());
  }

  /**
   * Returns the lease that a request would get, and holds its addresses as an offer until `until` on the monotonic
   * clock.
   */
  propose(request: LeaseRequest, until: Seconds): Lease {
    const { table } = this;
    const settings = this.settings();
    const { id, name, client, clientLimit = Infinity } = request;
    if (settings.disabled) throw new LeaseError('disabled', settings.disabled);
    this.checkObstacle('new');
    if (table.leases.size >= settings.maxLeases)
      throw new LeaseError(
        'limit',
        `there are ${table.leases.size} leases, and leases.max-leases allows ${settings.maxLeases}`,
      );
    const offered = table.offers.get(id);
    if (offered && offered.client !== client)
      throw new LeaseError('mismatch', 'that Lease Identifier is in use');
    if (client !== undefined && table.heldBy(client) - Number(offered !== undefined) >= clientLimit) {
      throw new LeaseError('limit', `a client may have at most ${clientLimit} leases`);
    }
    const window = windowOf(request, settings.maxTime, this.clock.wall());
    const offer = select(table, settings, request, window, until);
    if ('unmet' in offer) {
      const error = this.demand.wait(offer);
      const { legs, within } = offer.unmet;
      if (legs && within) error.message = `for the leg ${formatRange(within)}, ${error.message}`;
      throw error;
    }
    try {
      const { addresses } = offer;
      const times = this.timesWithin(window, request, prefixEnd(this.table, addresses, request.extra));
      const keep = request.keep ? window.wantedEnd - window.start : undefined;
      const lease = {
        id,
        name,
        client,
        addresses,
        start: times.start,
        expires: times.expires,
        heldUntil: times.heldUntil,
        keep,
        shared: request.shared === true,
        details: undefined,
      };
      return request.description ? edited(lease, request.description) : lease;
    } catch (error) {
      table.dropOffer(id);
      throw error;
    }
  }

  /** Grants a lease. A repeated request with the same name or ID renews the lease, and so gets the same addresses. */
  request(request: LeaseRequest, change: Change): Lease {
    const { table } = this;
    this.checkObstacle('old');
    const known = request.name === undefined ? table.leases.get(request.id) : table.named(request.name);
    if (known && this.isLive(known)) {
      if (request.onlyNew)
        throw new LeaseError(
          'mismatch',
          `a lease has this name already, with ${formatAddress(known.addresses[0] as Address)}; choose another name`,
        );
      checkSame(known, request, table);
      const keep = request.keep ?? known.keep !== undefined;
      const { details } = request.description ? edited(known, request.description) : known;
      const renewed = this.extend(known, request, change, keep);
      if (details === known.details) return renewed;
      const described = { ...renewed, details };
      change(renewed, described, 'edited', request.by);
      return described;
    }
    if (known) change(known, undefined, 'expired');
    const lease = this.propose(request, 0);
    for (const leg of legsOf(request)) this.demand.settle(leg);
    change(undefined, lease, 'granted', request.by ?? (request.client && `MADCAP client ${request.client}`));
    return lease;
  }

  renew(key: LeaseKey, terms: Terms, change: Change): Lease {
    this.checkObstacle('old');
    const lease = this.find(key);
    return this.extend(lease, terms, change, lease.keep !== undefined);
  }

  release(key: LeaseKey, change: Change): Lease {
    const lease = this.find(key);
    change(lease, undefined, 'released', key.by);
    return lease;
  }

  /**
   * Changes a lease's name, labels or streams. No time or address changes, so it works even while leasing is held up.
   */
  edit(key: LeaseKey, edit: Edit, change: Change): Lease {
    const lease = this.find(key);
    const next = edited(lease, edit);
    const isRenamed = next.name !== lease.name;
    const namesake = isRenamed ? this.table.named(next.name as string) : undefined;
    if (namesake && this.isLive(namesake))
      throw new LeaseError('mismatch', `another lease has the name ${JSON.stringify(next.name)}`);
    if (namesake) change(namesake, undefined, 'expired');
    if (next !== lease) change(lease, next, isRenamed ? 'renamed' : 'edited', key.by);
    return next;
  }

  /**
   * Handles a lease that is due: it saves an end that a clock step moved, expires the lease, or renews a kept lease as
   * far as its prefix allows.
   */
  attend(lease: Lease, change: Change): void {
    const now = this.clock.wall();
    const due = dueTime(lease);
    if (lease.moved?.isSaved === false) change(lease, { ...lease, moved: { ...lease.moved, isSaved: true } });
    else if (due > now) this.table.remind(lease.id, due);
    else if (this.isClockDoubted) this.table.remind(lease.id, Math.ceil(now + RETRY.soonest));
    else if (lease.keep === undefined && lease.heldUntil < EARLIEST)
      change(lease, this.redated(lease), 'renewed');
    else if (lease.keep === undefined && due > this.passed)
      this.table.remind(lease.id, Math.ceil(now + Math.min(due - this.passed, LONGEST_WAIT)));
    else if (lease.keep === undefined) change(lease, undefined, 'expired');
    else {
      const keep = Math.min(lease.keep, this.settings().maxTime);
      const expires = Math.min(
        endOf({ now, storeLead: this.storeLead }, keep),
        prefixEnd(this.table, lease.addresses),
      );
      const wait = Math.min(Math.max((expires - now) / 4, RETRY.soonest), RETRY.latest);
      if (expires > Math.max(lease.expires, now))
        change(lease, { ...lease, expires, heldUntil: Math.max(expires, lease.heldUntil), keep }, 'renewed');
      else if (expires > now) this.table.remind(lease.id, Math.ceil(now + wait));
      else this.table.stall(lease.id);
    }
  }

  /**
   * Whether a lease still holds its addresses. A kept lease does until it is released, even if the server was down when
   * it should have been renewed. So does a lease that was dated by an unset clock, until it is given new dates.
   */
  isLive(lease: Lease): boolean {
    return lease.keep !== undefined || lease.heldUntil > this.passed || lease.heldUntil < EARLIEST;
  }

  private checkObstacle(lease: 'new' | 'old'): void {
    const obstacle = this.demand.supplier.obstacle();
    if (!obstacle || (obstacle.stops === 'new' && lease === 'old')) return;
    const what = obstacle.stops === 'all' ? 'granted or renewed' : 'granted';
    throw new LeaseError('obstacle', `no lease is ${what} for now. ${obstacle.text}`);
  }

  /**
   * Gives new dates to a lease that was written while the clock was unset. Its age is unknown, so its whole time runs
   * from now.
   */
  private redated(lease: Lease): Lease {
    const start = Math.floor(this.clock.wall());
    const end = start + allowanceOf(this) + Math.min(lease.expires - lease.start, this.settings().maxTime);
    const expires = Math.max(start, Math.min(end, prefixEnd(this.table, lease.addresses)));
    return { ...lease, start, expires, heldUntil: end + lease.heldUntil - lease.expires };
  }

  private find({ id, name, accepts }: LeaseKey): Lease {
    // A lease is looked up by name before ID, because a MADCAP client can choose an ID that equals another lease's
    // name.
    const lease =
      (name === undefined ? undefined : this.table.named(name)) ??
      (id === undefined ? undefined : this.table.leases.get(id));
    if (!lease || !this.isLive(lease) || accepts?.(lease) === false)
      throw new LeaseError('unknown', NO_SUCH_LEASE);
    return lease;
  }

  private extend(lease: Lease, terms: Terms, change: Change, isKept: boolean): Lease {
    const { maxTime, disabled } = this.settings();
    if (disabled) throw new LeaseError('disabled', disabled);
    const end = prefixEnd(this.table, lease.addresses, terms.extra);
    if (end === -Infinity) throw new LeaseError('lost', this.whyStranded(lease));
    const window = windowOf({ ...terms, time: terms.time ?? lease.keep }, maxTime, this.clock.wall());
    const times = this.timesWithin(window, terms, end);
    // Renewing a running lease keeps its start, which is when the holder first got the addresses.
    const start = times.start <= this.clock.wall() ? Math.min(lease.start, times.start) : times.start;
    const agreed = agreedEnd(lease, terms, window) + allowanceOf(this);
    const heldUntil = Math.max(times.heldUntil, Math.min(lease.heldUntil, agreed));
    const keep = isKept ? window.wantedEnd - window.start : undefined;
    const renewed = { ...lease, start, expires: times.expires, heldUntil, keep, moved: undefined };
    change(lease, renewed, 'renewed');
    return renewed;
  }

  private whyStranded({ addresses }: Lease): string {
    const { supplier } = this.demand;
    const suspended = new PrefixSet(suspendedSpace(supplier.space(), this.settings()));
    const outside = addresses.flatMap((address) =>
      this.table.pool.freeListOf(address) ? [] : prefixAt(address),
    );
    return outside.every((address) => suspended.touches(address))
      ? `it is suspended, and keeps its addresses meanwhile: its prefix ${supplier.whySuspended(outside[0] as Prefix)}`
      : "its prefix was withdrawn or is another domain's now; release it and ask for a new one";
  }

  /**
   * Computes a lease's times so that it lasts its whole time on both our clock and the store's. A lease that is to
   * start at once has begun on both.
   */
  private timesWithin(window: Window, terms: Terms, latest: Seconds): ReturnType<typeof timesWithin> {
    const { passed, storeLead } = this;
    const allowance = allowanceOf({ storeLead });
    const times = timesWithin(window, terms, latest);
    if (window.start > this.clock.wall()) return { ...times, heldUntil: times.heldUntil + allowance };
    const start = startOf({ now: times.start, passed, storeLead });
    const expires = Math.min(times.expires + allowance, latest);
    // A MADCAP client may be told a duration that runs to `expires`, with the allowance for the store's clock in it, so
    // its extra allocation time (RFC 2730 §2.12) counts from there.
    const held = terms.extra === undefined ? times.heldUntil : expires + terms.extra;
    return { start, expires, heldUntil: held + allowance };
  }
}

/**
 * Returns the time by which the holder will have stopped using the addresses, even if the answer to this renewal never
 * reaches it. That is Infinity unless the holder itself asked for a duration. A MADCAP client's own renewals are
 * recognised by their extra allocation time; the client never hears of a renewal by anybody else.
 */
function agreedEnd({ client }: Lease, { time, minTime = 0, extra }: Terms, { start }: Window): Seconds {
  if (time === undefined || (client !== undefined && extra === undefined)) return Infinity;
  return start + Math.ceil(Math.max(time, minTime)) + (extra ?? 0);
}

/** Throws unless an existing lease is what a repeated request with its name or ID asks for. */
function checkSame(lease: Lease, request: LeaseRequest, { pool }: LeaseTable): void {
  const { addresses, count, scope, within, legs, client, family } = request;
  const each = lease.addresses.length / (legs?.length ?? 1);
  const [first] = lease.addresses;
  const held = new Set(lease.addresses);
  const isSame =
    lease.client === client &&
    first !== undefined &&
    familyOf(first) === family &&
    (scope === undefined || (pool.freeListOf(first)?.segment.scope ?? scope) === scope) &&
    (!within || lease.addresses.every((address) => contains(within, address))) &&
    (!legs ||
      (Number.isInteger(each) &&
        lease.addresses.every((address, at) => contains(legs[Math.floor(at / each)] as Range, address)))) &&
    (!count || (each >= count.min && each <= count.desired)) &&
    (!addresses ||
      (new Set(addresses).size === held.size && addresses.every((address) => held.has(address))));
  if (!isSame)
    throw new LeaseError(
      'mismatch',
      'a lease by that name or ID exists, with other addresses; release it first',
    );
}

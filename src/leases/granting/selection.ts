import { type Address, familyOf } from '../../address/address.js';
import { nextUsable } from '../../address/groups.js';
import { contains, overlapOf, sameRange } from '../../address/range.js';
import { formatAddress } from '../../address/text.js';
import type { Seconds } from '../../time/clock.js';
import { LeaseError, type LeaseRequest } from '../lease.js';
import { Avoidance } from '../pool/avoidance.js';
import type { FreeList } from '../pool/free-list.js';
import { latestEnd, type Segment } from '../pool/segments.js';
import { isInShare } from '../pool/share.js';
import type { LeaseSettings } from '../settings.js';
import type { LeaseTable, Offer } from '../table/table.js';
import { tooSoon, type Window } from '../terms.js';

const NOT_AVOIDED = [Avoidance.NONE];
const LEAST_AVOIDED_FIRST = [Avoidance.NONE, Avoidance.TWIN, Avoidance.SEEN];

/**
 * `unmet` is a request for which only `found` addresses were free, too few. If the request asks for addresses from
 * several ranges (its legs), `unmet` is narrowed to the range that was short.
 */
export interface Unmet {
  readonly unmet: LeaseRequest;
  readonly found: number;
}

export const IN_POOL =
  'is in a MASC pool, where leases.ranges gives nothing new outside the prefixes that this domain holds';

/**
 * Finds addresses for a request, and holds them as an offer under its ID. Addresses that were offered under that ID
 * before are used again if they suit. If too few are free, it holds nothing, and returns the request or leg that is
 * short.
 */
export function select(
  table: LeaseTable,
  settings: LeaseSettings,
  request: LeaseRequest,
  window: Window,
  until: number,
): Offer | Unmet {
  const { pool } = table;
  const { id, client, count: { min, desired } = { min: 1, desired: 1 } } = request;
  const legs = legsOf(request);
  const least = request.addresses?.length ?? min * legs.length;
  if (least > settings.maxAddresses) {
    throw new LeaseError('count', `a lease has at most ${settings.maxAddresses} addresses`);
  }
  const room = settings.maxTotalAddresses - table.leased;
  if (Math.max(1, least) > room) {
    throw new LeaseError(
      'limit',
      `${table.leased} addresses are leased, and leases.max-total-addresses allows ${settings.maxTotalAddresses}`,
    );
  }
  const addresses: Address[] = [];
  const offer = { id, client, addresses, until };
  const set = (address: Address): void => {
    addresses.push(address);
    pool.take(address, offer);
  };

  if (request.addresses) {
    for (const address of new Set(request.addresses)) checkGiven(table, settings, request, address);
    for (const address of new Set(request.addresses)) set(address);
    table.hold(offer);
    return offer;
  }
  // The free lists of all legs are picked before any address is taken, because picking them may throw.
  const choices = legs.map((leg) => lastingFreeLists(pool.freeLists, leg, window));
  for (const [index, leg] of legs.entries()) {
    const lasting = choices[index] as FreeList[];
    const had = addresses.length;
    const most = Math.max(1, Math.min(desired, settings.maxAddresses, room));
    for (const avoidance of pool.seen.isEmpty ? NOT_AVOIDED : LEAST_AVOIDED_FIRST) {
      // Groups that are seen in use are taken only to reach the minimum count, never the desired one.
      const wanted = had + (avoidance === Avoidance.SEEN ? Math.max(1, min) : most);
      // An offer does not bind the server (RFC 2730 §2.2.3), so an offered group that has since been seen in use is
      // replaced if any other is free.
      for (const address of avoidance === Avoidance.TWIN ? [] : (table.offers.get(id)?.addresses ?? [])) {
        const isSuitable =
          lasting.includes(pool.freeListOf(address) as FreeList) &&
          (!leg.within || contains(leg.within, address)) &&
          (pool.avoidanceOf(address) === Avoidance.SEEN) === (avoidance === Avoidance.SEEN);
        if (isSuitable && addresses.length < wanted) set(address);
      }
      if (addresses.length < wanted)
        for (const freeLists of tiers(lasting, window))
          fill(table, freeLists, leg, wanted - addresses.length, avoidance, set);
    }
    if (addresses.length < had + Math.max(1, min)) {
      table.hold(offer);
      table.dropOffer(id);
      return { unmet: leg, found: addresses.length - had };
    }
  }
  table.hold(offer);
  if (!pool.seen.isEmpty)
    for (const address of addresses)
      if (pool.avoidanceOf(address) === Avoidance.SEEN) table.watcher?.lastResort(address);
  return offer;
}

export function legsOf(request: LeaseRequest): LeaseRequest[] {
  return request.legs?.map((within) => ({ ...request, within })) ?? [request];
}

/**
 * Returns the latest end that the prefixes of all these addresses allow, or -Infinity if any address is outside the
 * space.
 */
export function prefixEnd({ pool }: LeaseTable, addresses: readonly Address[], extra?: Seconds): Seconds {
  let end = Infinity;
  for (const address of addresses) {
    const list = pool.freeListOf(address);
    end = Math.min(end, list ? latestEnd(list.segment, extra) : -Infinity);
  }
  return end;
}

function lastingFreeLists(freeLists: readonly FreeList[], request: LeaseRequest, window: Window): FreeList[] {
  const suitable = freeLists.filter(
    ({ segment }) =>
      !segment.closed && suits(segment, request) && !(request.keep && isRunningOut(segment, window)),
  );
  const lasting = suitable.filter(({ segment }) => latestEnd(segment, request.extra) >= window.earliestEnd);
  if (lasting.length === 0 && suitable.length > 0) throw tooSoon(request);
  return lasting;
}

/**
 * Whether a deprecated prefix is in the last quarter of its lifetime. MASC does not renew such a prefix while it is
 * unused, and by then it is too late to begin, so no kept lease may start in it.
 */
function isRunningOut({ deprecated, expires, lifetime }: Segment, { start }: Window): boolean {
  return deprecated && expires - start < lifetime / 4;
}

export function suits(
  segment: Segment,
  { family, scope, within }: Pick<LeaseRequest, 'family' | 'scope' | 'within'>,
): boolean {
  return (
    familyOf(segment.first) === family &&
    (scope === undefined || segment.scope === scope) &&
    (!within || overlapOf(segment, within) !== undefined)
  );
}

/**
 * Groups the free lists in the order in which to try them: active prefixes before deprecated ones, and within each
 * those that last long enough first. A prefix counts as long enough if it gives half the wanted time, because prefixes
 * that MASC keeps renewing end days apart, and a stricter test would rank them differently.
 */
function tiers(freeLists: readonly FreeList[], { start, wantedEnd }: Window): (readonly FreeList[])[] {
  if (freeLists.length < 2) return [freeLists];
  const rank = ({ segment }: FreeList): number =>
    2 * Number(segment.deprecated) + Number(segment.expires < (start + wantedEnd) / 2);
  return [0, 1, 2, 3].map((tier) => freeLists.filter((list) => rank(list) === tier));
}

function fill(
  { pool }: LeaseTable,
  freeLists: readonly FreeList[],
  { within }: LeaseRequest,
  count: number,
  avoidance: Avoidance,
  set: (address: Address) => void,
): void {
  let missing = count;
  const whole = within
    ? freeLists.filter(({ segment }) => sameRange(overlapOf(segment, within) ?? within, segment))
    : freeLists;
  for (; missing > 0; missing--) {
    const address = pool.choose(whole, avoidance);
    if (address === undefined) break;
    set(address);
  }
  for (const { segment } of within ? freeLists.filter((list) => !whole.includes(list)) : []) {
    const found =
      missing > 0 && within ? pool.chooseIn(overlapOf(segment, within) ?? segment, missing, avoidance) : [];
    for (const address of found) set(address);
    missing -= found.length;
  }
}

function checkGiven(
  table: LeaseTable,
  settings: LeaseSettings,
  request: LeaseRequest,
  address: Address,
): void {
  const refuse = (why: string): never => {
    throw new LeaseError('address', `${formatAddress(address)} ${why}`);
  };
  const segment = table.pool.freeListOf(address)?.segment;
  if (!segment)
    refuse('is outside the space that this server leases from, excluded, or in the top /24 of a scope');
  else if (!suits(segment, request) || (request.within && !contains(request.within, address)))
    refuse('is not in the range that was asked for');
  else if (segment.closed === 'in-pool') refuse(IN_POOL);
  // Leases may be missing from the store in untrusted space, as after a restore. Only an operator can know that an
  // address there is free, so a MADCAP client may not ask for one.
  else if (segment.closed && request.client !== undefined)
    refuse('may belong to a lease that is missing from this node');
  if (!isInShare(address, settings.share)) refuse("is in another server's share");
  // Only MADCAP clients are refused a reserved or flooded group, as an operator must be able to record one in service.
  if (request.client !== undefined && nextUsable(address) !== address)
    refuse('is reserved or flooded by switches, so only an operator may lease it');
  const holder = table.pool.holderOf(address);
  if (holder && !('until' in holder && holder.id === request.id)) {
    refuse(
      'name' in holder && holder.name !== undefined
        ? `is leased to ${JSON.stringify(holder.name)}`
        : 'is taken',
    );
  }
}

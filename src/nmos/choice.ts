// Chooses a new group for one leg of a sender. The group must be in the leg's configured range, allowed by the
// device's constraints, and not known to be in use.
import { type Address, type Family, familyOf, offset } from '../address/address.js';
import { contains, overlapOf, type Range } from '../address/range.js';
import { formatAddress, formatRange, parseAddress } from '../address/text.js';
import type { LeaseTransaction } from '../leases/engine/engine.js';
import { type Lease, LeaseError, type LeaseRequest } from '../leases/lease.js';
import { isInShare, nextLeasable } from '../leases/pool/share.js';
import type { Constraint } from './connection.js';
import { NmosError } from './error.js';
import type { NmosHost } from './host.js';
import type { Flow } from './resources.js';
import type { NmosSettings } from './settings.js';

/**
 * The search for a new group tries about `most` addresses, and matches `slice` of them at a time against the regular
 * expression with which the device limits its destination.
 */
const SEARCH = { most: 65_536, slice: 1024 };
const MAX_PATTERNS = 1000;

/**
 * Returns the range that nmos.ranges gives a leg, counting legs from 0. A sender without a flow has no format, so
 * only rules without a format match it.
 */
export function rangeFor({ ranges }: NmosSettings, format: Flow['format'], leg: number): Range | undefined {
  return ranges.find((rule) => (rule.format ?? format) === format && (rule.leg ?? leg + 1) === leg + 1)
    ?.within;
}

export function isAllowed(host: NmosHost, { among, pattern }: Constraint, group: Address): boolean {
  return (
    (among?.includes(group) ?? true) &&
    (pattern === undefined || host.matching(pattern, [formatAddress(group)]).length > 0)
  );
}

export interface GroupRequirements {
  /** The lease ID under which the chosen group is reserved until the transaction ends. */
  readonly id: string;
  readonly family: Family;
  readonly within: Range | undefined;
  readonly constraint: Constraint;
  isUsed(group: Address): boolean;
}

/**
 * Reserves one free group that meets the requirements, and returns it as a proposed lease. Unlike other lease requests,
 * this never falls back on a group that is seen in use, since the device would really send to it.
 */
export function choose(host: NmosHost, transaction: LeaseTransaction, need: GroupRequirements): Lease {
  const { id, family, within, constraint } = need;
  const request = { id, family, within, keep: true };
  if (!constraint.among) {
    const offer = proposed(transaction, request);
    const group = offer.addresses[0] as Address;
    if (!need.isUsed(group) && isAllowed(host, constraint, group)) return offer;
  }
  const { pool } = transaction.table;
  const isFree = (group: Address): boolean =>
    familyOf(group) === family &&
    (!within || contains(within, group)) &&
    isInShare(group, host.leases.share) &&
    pool.freeListOf(group) !== undefined &&
    !pool.freeListOf(group)?.segment.closed &&
    !pool.holderOf(group) &&
    !need.isUsed(group);
  for (const slice of constraint.among ? [constraint.among] : slices(host, transaction, need)) {
    const group = matchesIn(host, constraint, slice).find(isFree);
    if (group !== undefined) return transaction.propose({ ...request, addresses: [group] });
  }
  const isConstrained = constraint.among !== undefined || constraint.pattern !== undefined;
  throw new NmosError(
    'refused',
    `no free group was found in ${within ? formatRange(within) : "this server's space"} that ${
      isConstrained
        ? "the device's constraints allow; in nmos.ranges, give it a range that those constraints allow"
        : 'is not seen in use'
    }`,
  );
}

/**
 * For each regular expression with which a device limits its destination, the batches of addresses in which it matches
 * nothing. Thousands of senders may share one expression, and each would otherwise search those batches again.
 */
const slicesWithoutMatch = new Map<string, Set<string>>();

function matchesIn(
  host: NmosHost,
  { among, pattern }: Constraint,
  slice: readonly Address[],
): readonly Address[] {
  if (pattern === undefined) return slice;
  const key = `${slice[0]} ${slice.at(-1)} ${slice.length}`;
  if (!among && slicesWithoutMatch.get(pattern)?.has(key)) return [];
  const matches = host.matching(pattern, slice.map(formatAddress)).map(parseAddress);
  if (!among && matches.length === 0) {
    if (slicesWithoutMatch.size >= MAX_PATTERNS) slicesWithoutMatch.clear();
    slicesWithoutMatch.set(pattern, (slicesWithoutMatch.get(pattern) ?? new Set<string>()).add(key));
  }
  return matches;
}

/**
 * Asks the lease engine to reserve a group. A refusal for lack of space names the range that was wanted, since other
 * ranges may have plenty.
 */
function proposed(transaction: LeaseTransaction, request: LeaseRequest): Lease {
  try {
    return transaction.propose(request);
  } catch (error) {
    if (error instanceof LeaseError && error.fault === 'no-space')
      error.message = `in ${request.within ? formatRange(request.within) : `IPv${request.family}`} ${error.message}`;
    throw error;
  }
}

function* slices(
  { leases }: NmosHost,
  { table }: LeaseTransaction,
  { family, within }: GroupRequirements,
): Iterable<Address[]> {
  let left = SEARCH.most;
  for (const { segment } of table.pool.freeLists) {
    const range = within ? overlapOf(segment, within) : segment;
    if (!range || segment.closed || familyOf(range.first) !== family) continue;
    for (let at = nextLeasable(range.first, leases.share); at <= range.last && left > 0; ) {
      const slice: Address[] = [];
      for (; at <= range.last && slice.length < SEARCH.slice; at = nextLeasable(offset(at, 1), leases.share))
        slice.push(at);
      left -= slice.length;
      yield slice;
    }
  }
}

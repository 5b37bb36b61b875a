// The rules that decide which sightings are a conflict. The manual's page on sightings gives the same rules in words.
import { type Address, compareAddresses } from '../address/address.js';
import type { Identifier } from '../address/identifier.js';
import { detailsOf, type Stream } from '../leases/details.js';
import type { Lease } from '../leases/lease.js';
import { grouped, isSourceSpecific, mayBeProxy, sendersOf } from './senders.js';
import type { ConflictKind, Sighting, Witness } from './sighting.js';

/** What the conflict rules need to know about a group besides its sightings. */
export interface Facts {
  leaseOf(address: Address): Lease | undefined;
  /** Returns the groups of running leases that map to the same Ethernet address as `address`. */
  leasedOn(address: Address): readonly Address[];
  /**
   * Whether the group is in this server's own space, so that the server could lease it and would know of any lease of
   * it.
   */
  isOurs(address: Address): boolean;
  foreignDomain(address: Address): Identifier | undefined;
  /** Whether `host` is on a subnet to which this server is attached. */
  isNear(host: string): boolean;
}

/** One side of a conflict: a group, with the report of its sender and its lease, as far as it has them. */
export interface Party {
  readonly address: Address;
  readonly witness?: Witness;
  readonly lease?: Lease;
}

export interface Conflict {
  readonly kind: ConflictKind;
  readonly address: Address;
  /** The senders or leases in the conflict, up to MOST_PARTIES of them. */
  readonly parties: readonly [Party, ...Party[]];
  /** The number of parties, including those that `parties` leaves out. */
  readonly count: number;
  readonly port?: number;
  readonly domain?: Identifier;
}

const MOST_PARTIES = 8;

/** Finds the conflicts among `groups`, which must be all the sighted groups that map to one Ethernet address. */
export function conflictsAmong(groups: ReadonlyMap<Address, readonly Sighting[]>, facts: Facts): Conflict[] {
  const found: Conflict[] = [];
  const live: Party[] = [];
  for (const [address, sightings] of groups) {
    const witnesses = sightings.flatMap(({ witnesses }) => witnesses).filter(({ isIdle }) => !isIdle);
    if (witnesses.length === 0) continue;
    const lease = facts.leaseOf(address);
    const add = (kind: ConflictKind, culprits: readonly Witness[], more?: Partial<Conflict>): void => {
      const parties = culprits.map((witness) => ({ address, witness, lease }));
      if (parties.length > 0) found.push({ ...conflictOf(kind, parties), ...more });
    };
    const named = representatives(witnesses);
    live.push({ address, witness: named[0], lease });
    for (const senders of rivalsOn(address, witnesses)) add('duplicate', senders, { port: senders[0]?.port });
    if (!lease && facts.isOurs(address)) add('unleased', named);
    if (isSourceSpecific(address)) continue;
    if (lease) add('source', strangersTo(lease, address, witnesses));
    const domain = facts.foreignDomain(address);
    if (domain !== undefined) add('foreign', representatives(localAmong(witnesses, facts)), { domain });
  }
  const [first] = live;
  // A leased group is assumed to carry traffic, unless it has sightings and all their senders are switched off.
  for (const address of first ? facts.leasedOn(first.address) : [])
    if (!groups.has(address)) live.push({ address, lease: facts.leaseOf(address) });
  const byAddress = (a: Party, b: Party): number =>
    Number(!a.witness) - Number(!b.witness) || compareAddresses(a.address, b.address);
  if (live.length > 1 && !areLegs(live)) found.push(conflictOf('ethernet', live.sort(byAddress)));
  return found;
}

/**
 * Whether the parties are all legs of one sender, which may share an Ethernet address. The legs of an ST 2022-7 pair
 * run on separate networks, and their groups often differ only in the first octet.
 */
function areLegs(parties: readonly Party[]): boolean {
  const statement = parties[0]?.witness?.statement;
  return (
    parties.every(({ witness }) => witness?.statement === statement) &&
    (statement?.via === 'nmos' ||
      new Set(parties.map(({ witness }) => witness?.source)).size === parties.length)
  );
}

function conflictOf(kind: ConflictKind, all: readonly Party[]): Conflict {
  const parties = all.slice(0, MOST_PARTIES) as [Party, ...Party[]];
  return { kind, address: parties[0].address, parties, count: all.length };
}

/**
 * Picks one reported stream to stand for each sender. If no sender can be identified, it picks a single one, preferably
 * with a name.
 */
function representatives(witnesses: readonly Witness[]): Witness[] {
  if (witnesses.length < 2) return [...witnesses];
  const senders = sendersOf(witnesses).map(([first]) => first);
  return senders.length > 0 ? senders : [witnesses.find(({ name }) => name) ?? (witnesses[0] as Witness)];
}

/**
 * Finds the ports of a group that have several senders, and returns for each such port one report per sender. Reports
 * without a port are ignored, since several sources may rightly share a group on different ports. On a source-specific
 * group, only senders with the same source count as sharing a port.
 */
function rivalsOn(address: Address, witnesses: readonly Witness[]): Witness[][] {
  if (witnesses.length < 2) return [];
  const flows = grouped(
    witnesses.filter(({ port, source }) => port !== undefined && (source || !isSourceSpecific(address))),
    ({ port, source }) => `${port} ${isSourceSpecific(address) ? source : ''}`,
  );
  return [...flows.values()]
    .map((flow) => sendersOf(flow).map(([first]) => first))
    .filter((senders) => senders.length > 1);
}

/**
 * Returns the senders whose source is not among those that the lease records for the group. If one of the lease's
 * streams on that group has no source, every sender is allowed.
 */
function strangersTo(lease: Lease, address: Address, witnesses: readonly Witness[]): Witness[] {
  if (lease.details === undefined || !witnesses.some(({ source }) => source)) return [];
  const streams = streamsOn(lease, address);
  const sources = new Set(streams.map(({ source }) => source));
  if (sources.has(undefined)) return [];
  const names = new Set(streams.flatMap(({ name }) => name ?? []));
  const isExpected = (witness: Witness): boolean =>
    sources.has(witness.source) || (mayBeProxy(witness) && names.has(witness.name ?? ''));
  return sendersOf(witnesses)
    .filter((sender) => !sender.some(isExpected))
    .flatMap((sender) => sender.find(({ source }) => source) ?? []);
}

/**
 * Caches the streams of large leases by group, so that a lease of thousands of groups is not unpacked once for each.
 */
const unpacked = new WeakMap<Lease, Map<Address, Stream[]>>();

export function streamsOn(lease: Lease, address: Address): Stream[] {
  const streams = unpacked.get(lease) ?? grouped(detailsOf(lease).streams, (stream) => stream.address);
  if (lease.addresses.length > 8) unpacked.set(lease, streams);
  return streams.get(address) ?? [];
}

/**
 * Keeps the reported streams whose sender is at this site. Streams that arrive from the domain that holds a group are
 * reported here too, and are no conflict.
 */
function localAmong(witnesses: readonly Witness[], { isNear }: Facts): Witness[] {
  const remote = new Set(witnesses.filter(({ isRemote }) => isRemote).map(({ source }) => source));
  return witnesses.filter((witness) => {
    const { statement, source, port, name } = witness;
    if (statement.via === 'nmos') return true;
    if (remote.has(source) || (remote.size > 0 && mayBeProxy(witness))) return false;
    if (statement.via === 'sap') return source !== undefined && isNear(source);
    // A group without a source, port or name, as in a switch's table, shows only that somebody listens to it.
    return (source ?? port ?? name) !== undefined;
  });
}

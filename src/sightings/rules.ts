// What counts as a conflict. docs/guides/sightings.md says the same in words.
import { type Address, compareAddresses } from '../address/address.js';
import type { Identifier } from '../address/identifier.js';
import { detailsOf, type Stream } from '../leases/details.js';
import type { Lease } from '../leases/lease.js';
import { grouped, isSourceSpecific, mayBeProxy, sendersOf } from './senders.js';
import type { ConflictKind, Sighting, Witness } from './sighting.js';

/** What the rules ask about a group, besides what is seen. */
export interface Facts {
  leaseOf(address: Address): Lease | undefined;
  /** The groups of running leases that have its Ethernet address. */
  leasedOn(address: Address): readonly Address[];
  /** Whether this server would know of a lease of it, and could grant one. */
  isOurs(address: Address): boolean;
  foreignDomain(address: Address): Identifier | undefined;
  /** Whether a host is on a subnet of this one. */
  isNear(host: string): boolean;
}

/** A group, with one who is said to use it and its lease. */
export interface Party {
  readonly address: Address;
  readonly witness?: Witness;
  readonly lease?: Lease;
}

export interface Conflict {
  readonly kind: ConflictKind;
  readonly address: Address;
  /** The first few. */
  readonly parties: readonly [Party, ...Party[]];
  /** How many parties there are. */
  readonly count: number;
  readonly port?: number;
  readonly domain?: Identifier;
}

const MOST_PARTIES = 8;

/** `groups` are all the seen groups on one Ethernet address. */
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
  // A leased group is taken to be live, unless all that is seen on it is switched off.
  for (const address of first ? facts.leasedOn(first.address) : [])
    if (!groups.has(address)) live.push({ address, lease: facts.leaseOf(address) });
  const byAddress = (a: Party, b: Party): number =>
    Number(!a.witness) - Number(!b.witness) || compareAddresses(a.address, b.address);
  if (live.length > 1 && !areLegs(live)) found.push(conflictOf('ethernet', live.sort(byAddress)));
  return found;
}

/** The legs of an ST 2022-7 pair run on separate networks, and are often numbered alike but for the first octet. */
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

/** One for each sender; or, if no sender can be made out, the one that says most. */
function representatives(witnesses: readonly Witness[]): Witness[] {
  if (witnesses.length < 2) return [...witnesses];
  const senders = sendersOf(witnesses).map(([first]) => first);
  return senders.length > 0 ? senders : [witnesses.find(({ name }) => name) ?? (witnesses[0] as Witness)];
}

/** For each port with several senders, one witness of each. Without a port, several sources are no fault. */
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

/** Senders with none of the sources that the lease gives the group. If a stream gives none, any will do. */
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

/** A lease may have thousands of groups, and is then unpacked once for all of them. */
const unpacked = new WeakMap<Lease, Map<Address, Stream[]>>();

export function streamsOn(lease: Lease, address: Address): Stream[] {
  const streams = unpacked.get(lease) ?? grouped(detailsOf(lease).streams, (stream) => stream.address);
  if (lease.addresses.length > 8) unpacked.set(lease, streams);
  return streams.get(address) ?? [];
}

/** Streams from the domain that holds a group are seen here too, and are no fault. */
function localAmong(witnesses: readonly Witness[], { isNear }: Facts): Witness[] {
  const remote = new Set(witnesses.filter(({ isRemote }) => isRemote).map(({ source }) => source));
  return witnesses.filter((witness) => {
    const { statement, source, port, name } = witness;
    if (statement.via === 'nmos') return true;
    if (remote.has(source) || (remote.size > 0 && mayBeProxy(witness))) return false;
    if (statement.via === 'sap') return source !== undefined && isNear(source);
    // A bare group in a switch's table shows only listeners.
    return (source ?? port ?? name) !== undefined;
  });
}

// A sender's leases. Their IDs are made of the sender's, so every server finds them, whatever they are called.
import { type Address, familyOf } from '../address/address.js';
import { formatAddress, parseAddress } from '../address/text.js';
import { detailsOf, type Labels, packDetails, type Stream } from '../leases/details.js';
import type { LeaseTransaction } from '../leases/engine/engine.js';
import type { Lease } from '../leases/lease.js';
import { SENDER_LABEL } from '../sightings/sighting.js';
import type { Groups, Leg } from './connection.js';
import { NmosError } from './error.js';
import { idOf } from './resources.js';

/** `own` has the sender's groups. `former` keeps from others those that it has left, or strayed to. */
export type LeaseRole = 'own' | 'former';

/** "\0NMOS": a Random Lease Identifier (RFC 2730 §2.4.1) that no random one will be. */
const PREFIX = '004e4d4f53';
const SUFFIX = { own: '00', former: '01' };
const ID = new RegExp(`^${PREFIX}(.{8})(.{4})(.{4})(.{4})(.{12})0[01]$`);
export const BY = 'NMOS';
/** So that a sender that wanders cannot drain the space. */
const MAX_FORMER = 16;

export const LABELS = {
  sender: SENDER_LABEL,
  label: 'nmos-label',
  leg: 'nmos-leg',
  movedFrom: 'nmos-moved-from',
};

export const leaseIdOf = (sender: string, role: LeaseRole): string =>
  PREFIX + sender.replaceAll('-', '') + SUFFIX[role];

/** A MADCAP client can choose any ID, so its lease is never a sender's. */
export function senderOf({ id, client }: Lease): string | undefined {
  return client === undefined && id.startsWith(PREFIX) ? ID.exec(id)?.slice(1).join('-') : undefined;
}

/** By leg. A stream says which leg it is only where its place in the lease does not. */
export function groupsOf(lease: Lease): Groups {
  const groups: (Address | undefined)[] = [];
  for (const { address, labels } of detailsOf(lease).streams) {
    const said = labels[LABELS.leg] ?? '';
    groups[/^[1-4]$/.test(said) ? Number(said) - 1 : lease.addresses.indexOf(address)] ??= address;
  }
  return Array.from(groups);
}

export const packGroups = (groups: Groups): string =>
  groups.map((group) => (group === undefined ? '-' : formatAddress(group))).join(' ');

export function unpackGroups(text: string): Groups {
  return text.split(' ').map((word) => {
    try {
      return parseAddress(word);
    } catch {
      return undefined;
    }
  });
}

export interface SenderInfo {
  readonly id: string;
  readonly label: string;
  readonly legs: readonly Leg[];
}

export interface Entry {
  /** The sender's groups from here on. */
  readonly groups: Groups;
  /** To be kept from others, besides those that are already. */
  readonly hold?: readonly Address[];
  /** Undefined takes one away. */
  readonly labels?: Readonly<Record<string, string | undefined>>;
  /** Offers for the addresses that neither lease has yet. */
  readonly offers?: readonly Lease[];
}

/** The own lease's details as they should be: an operator's labels and streams stay, and ports and sources follow the device. */
export function detailsFor(
  { id, label, legs }: SenderInfo,
  lease: Pick<Lease, 'name' | 'addresses'>,
  old: Lease | undefined,
  { groups, labels: changes }: Entry,
): string | undefined {
  const before = old && detailsOf(old);
  const relabel = (labels: Labels | undefined, more = {}): Labels =>
    Object.fromEntries(
      Object.entries<string | undefined>({
        ...labels,
        [LABELS.sender]: id,
        [LABELS.label]: label || undefined,
        ...changes,
        ...more,
      }).filter((pair): pair is [string, string] => pair[1] !== undefined),
    );
  const left = [...(before?.streams ?? [])];
  const had = old ? groupsOf(old) : [];
  const streams = groups.flatMap((address, index): Stream | [] => {
    if (address === undefined) return [];
    const at = left.findIndex((stream) => stream.address === had[index]);
    const [stream] = at < 0 ? [] : left.splice(at, 1);
    const { port = stream?.port, source = stream?.source } = legs[index] ?? {};
    const leg = lease.addresses[index] === address ? undefined : String(index + 1);
    return {
      name: stream?.name ?? lease.name,
      address,
      port,
      source: source?.includes(':') === (familyOf(address) === 6) ? source : undefined,
      labels: relabel(stream?.labels ?? before?.labels, { [LABELS.leg]: leg }),
    };
  });
  for (const stream of left)
    if (lease.addresses.includes(stream.address)) streams.push({ ...stream, labels: relabel(stream.labels) });
  // A leg's number on the lease itself, as an import may leave it, would count for every stream.
  return packDetails(lease, { labels: relabel(before?.labels, { [LABELS.leg]: undefined }), streams });
}

/** Brings both leases of a sender in line with `entry`, inside one transaction, so no address is free in between. */
export function record(transaction: LeaseTransaction, info: SenderInfo, entry: Entry): void {
  const { table, change } = transaction;
  const [own, former] = (['own', 'former'] as const).map((role) =>
    table.leases.get(leaseIdOf(info.id, role)),
  );
  if (own?.client !== undefined || former?.client !== undefined)
    throw new NmosError('refused', "a MADCAP client has taken the ID of this sender's lease");
  const wanted = entry.groups.filter((group) => group !== undefined);
  const ownAddresses = extended(own, wanted);
  const formerAddresses = [...new Set([...(former?.addresses ?? []), ...(entry.hold ?? [])])].filter(
    (address) => !wanted.includes(address),
  );
  if (formerAddresses.length > MAX_FORMER)
    throw new NmosError(
      'refused',
      `it has left more than ${MAX_FORMER} groups; release ${JSON.stringify(former?.name)}`,
    );
  if (new Set([...wanted, ...formerAddresses].map(familyOf)).size > 1)
    throw new NmosError('refused', 'its groups would be of both address families, and a lease is of one');

  const sources = [own, former, ...(entry.offers ?? [])].filter((lease) => lease !== undefined);
  const build = (
    role: LeaseRole,
    old: Lease | undefined,
    addresses: Address[],
    suffix: string,
  ): Lease | undefined => {
    const parts = sources.filter((lease) => lease.addresses.some((address) => addresses.includes(address)));
    const [first] = parts;
    if (!first) return undefined;
    const name = old?.name ?? freeName(transaction, info, suffix);
    const expires = Math.min(...parts.map((part) => part.expires));
    const details =
      role === 'own'
        ? detailsFor(info, { name, addresses }, old, entry)
        : old?.addresses.join() === addresses.join()
          ? old.details
          : packDetails({ name, addresses }, { labels: { [LABELS.sender]: info.id }, streams: [] });
    return { ...first, id: leaseIdOf(info.id, role), name, addresses, expires, details };
  };
  const steps = [
    [own, build('own', own, ownAddresses, '')],
    [former, build('former', former, formerAddresses, ' (former)')],
  ] as const;
  // A lease's addresses can only be added to. For any other change it ends and is granted anew.
  const grows = (old?: Lease, next?: Lease): boolean =>
    old?.addresses.every((address, at) => next?.addresses[at] === address) === true;
  for (const [old, next] of steps) if (old && !grows(old, next)) change(old, undefined, 'released', BY);
  for (const [old, next] of steps) {
    if (!next) continue;
    if (!old || !grows(old, next)) change(undefined, next, 'granted', BY);
    else if (old.details !== next.details || old.addresses.length < next.addresses.length)
      change(old, next, 'edited', BY);
  }
}

/** The sender that a lease of an operator's is for, as after "mascctl adopt", or an export and an import. */
export function labelledSenderOf(lease: Lease): string | undefined {
  const isCandidate = lease.keep !== undefined && lease.client === undefined && !senderOf(lease);
  return isCandidate ? idOf(detailsOf(lease).labels[LABELS.sender]) : undefined;
}

export function releaseFormer({ table, change }: LeaseTransaction, sender: string): void {
  const lease = table.leases.get(leaseIdOf(sender, 'former'));
  if (lease && senderOf(lease)) change(lease, undefined, 'released', BY);
}

/** The old addresses keep their places if they all stay. */
function extended(old: Lease | undefined, wanted: readonly Address[]): Address[] {
  const kept = old?.addresses.every((address) => wanted.includes(address)) ? old.addresses : [];
  return [...new Set([...kept, ...wanted])];
}

/** The prefix keeps a device's label from taking a name that an operator will ask for. */
function freeName(
  { table }: LeaseTransaction,
  { id, label }: SenderInfo,
  suffix: string,
): string | undefined {
  const short = [...label].slice(0, 48).join('').trim();
  return [...(short ? [short, `${short} ${id.slice(0, 8)}`] : []), `${short} ${id}`.trim()]
    .map((name) => `nmos/${name}${suffix}`)
    .find((name) => !table.named(name));
}

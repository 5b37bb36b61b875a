// Keeps the two leases of an NMOS sender: one for its present groups, and one for groups that it has left. Their IDs
// are derived from the sender's ID, so that every server finds them even if they are renamed.
import { type Address, familyOf } from '../address/address.js';
import { formatAddress, parseAddress } from '../address/text.js';
import { detailsOf, type Labels, packDetails, type Stream } from '../leases/details.js';
import type { LeaseTransaction } from '../leases/engine/engine.js';
import type { Lease } from '../leases/lease.js';
import { SENDER_LABEL } from '../sightings/sighting.js';
import type { Groups, Leg } from './connection.js';
import { NmosError } from './error.js';
import { idOf } from './resources.js';

/**
 * Which of a sender's two leases is meant. `own` holds the sender's groups. `former` holds the groups that the sender
 * has left or has strayed to, so that nobody else gets them.
 */
export type LeaseRole = 'own' | 'former';

/**
 * The ID of a sender's lease begins with "\0NMOS" in hex. That has the form of a Random Lease Identifier (RFC 2730
 * §2.4.1), which a truly random one is most unlikely to match.
 */
const PREFIX = '004e4d4f53';
const SUFFIX = { own: '00', former: '01' };
const ID = new RegExp(`^${PREFIX}(.{8})(.{4})(.{4})(.{4})(.{12})0[01]$`);
export const BY = 'NMOS';
/**
 * The most groups in a sender's `former` lease, so that a sender that keeps changing its groups cannot use up the
 * space.
 */
const MAX_FORMER = 16;

export const LABELS = {
  sender: SENDER_LABEL,
  label: 'nmos-label',
  leg: 'nmos-leg',
  movedFrom: 'nmos-moved-from',
};

export const leaseIdOf = (sender: string, role: LeaseRole): string =>
  PREFIX + sender.replaceAll('-', '') + SUFFIX[role];

/**
 * Returns the ID of the sender that a lease belongs to, if any. A MADCAP client can choose any lease ID, so its lease
 * never counts as a sender's.
 */
export function senderOf({ id, client }: Lease): string | undefined {
  return client === undefined && id.startsWith(PREFIX) ? ID.exec(id)?.slice(1).join('-') : undefined;
}

/**
 * Returns the groups of a sender's lease, indexed by leg. A group's position in the lease gives its leg, unless its
 * stream has an `nmos-leg` label.
 */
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
  /** The groups that the sender's own lease is to hold, indexed by leg. */
  readonly groups: Groups;
  /** Groups to add to the sender's `former` lease, so that nobody else gets them. */
  readonly hold?: readonly Address[];
  /** Labels to set on the sender's own lease. A value of undefined removes that label. */
  readonly labels?: Readonly<Record<string, string | undefined>>;
  /** The reservations, from `transaction.propose`, of the addresses that neither of the sender's leases has yet. */
  readonly offers?: readonly Lease[];
}

/**
 * Builds the labels and streams of a sender's own lease. An operator's labels and extra streams are kept, while ports
 * and sources follow the device. Only this sender's streams are ever added, so that another sender on one of its groups
 * is still reported as a conflict.
 */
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
  // An import may have left an `nmos-leg` label on the lease itself. It is removed, since it would apply to every
  // stream.
  return packDetails(lease, { labels: relabel(before?.labels, { [LABELS.leg]: undefined }), streams });
}

/**
 * Updates both leases of a sender to match `entry`. It runs inside one transaction, so a group that passes from one
 * lease to the other is never free in between.
 */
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
  // An edit cannot remove or reorder a lease's addresses. If that is needed, the lease is released and granted anew.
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

/**
 * Returns the ID of the sender that an operator's lease is labelled for. Such a lease comes from "mascctl adopt", or
 * from an export and an import.
 */
export function labelledSenderOf(lease: Lease): string | undefined {
  const isCandidate = lease.keep !== undefined && lease.client === undefined && !senderOf(lease);
  return isCandidate ? idOf(detailsOf(lease).labels[LABELS.sender]) : undefined;
}

export function releaseFormer({ table, change }: LeaseTransaction, sender: string): void {
  const lease = table.leases.get(leaseIdOf(sender, 'former'));
  if (lease && senderOf(lease)) change(lease, undefined, 'released', BY);
}

/**
 * Orders the addresses of a sender's lease. If all its old addresses stay, they keep their positions, so that the
 * lease can be edited in place.
 */
function extended(old: Lease | undefined, wanted: readonly Address[]): Address[] {
  const kept = old?.addresses.every((address) => wanted.includes(address)) ? old.addresses : [];
  return [...new Set([...kept, ...wanted])];
}

/**
 * Finds an unused name for a sender's lease. The prefix "nmos/" stops a device's label from taking a name that an
 * operator may want.
 */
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

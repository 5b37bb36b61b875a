// Handles the leases that an operator made for a sender, as "mascctl adopt" does. They are merged into the sender's
// own lease, so that each sender ends up with one.
import { type Address, familyOf } from '../address/address.js';
import { detailsOf, packDetails, type Stream } from '../leases/details.js';
import type { LeaseTransaction } from '../leases/engine/engine.js';
import type { Lease } from '../leases/lease.js';
import type { LeaseTable } from '../leases/table/table.js';
import {
  BY,
  detailsFor,
  groupsOf,
  LABELS,
  labelledSenderOf,
  leaseIdOf,
  type SenderInfo,
  senderOf,
} from './sender-leases.js';

/** Whether `group` could be added to a lease, which holds groups of only one address family. */
export const isOfFamily = ({ addresses }: Lease, group: Address): boolean =>
  familyOf(addresses[0] as Address) === familyOf(group);

/**
 * Returns the lease `base` with the groups of `others` appended. Their streams are added too, each passed through
 * `adapt`.
 */
export function joined(base: Lease, others: readonly Lease[], adapt: (stream: Stream) => Stream): Lease {
  const all = [base, ...others];
  const lease = {
    ...base,
    addresses: all.flatMap(({ addresses }) => addresses),
    expires: Math.min(...all.map(({ expires }) => expires)),
  };
  const { labels, streams } = detailsOf(base);
  const more = others.flatMap((other) => detailsOf(other).streams.map(adapt));
  return { ...lease, details: packDetails(lease, { labels, streams: [...streams, ...more] }) };
}

/**
 * Finds the operator's leases that can be merged into a sender's own lease. Each is labelled for that sender, and all
 * its groups are on legs for which the own lease has no group yet.
 */
export function adoptedLeasesOf(table: LeaseTable, { id, legs }: SenderInfo): Lease[] {
  const own = table.leases.get(leaseIdOf(id, 'own'));
  if (own && !senderOf(own)) return [];
  const had = own ? groupsOf(own) : [];
  const groups = legs.flatMap(({ group }, leg) => (had[leg] === undefined ? (group ?? []) : []));
  const leases = [...new Set(groups.flatMap((group) => table.leaseOf(group) ?? []))].filter(
    (lease) => lease.addresses.every((group) => groups.includes(group)) && labelledSenderOf(lease) === id,
  );
  return leases.filter((lease) => isOfFamily(lease, (own ?? leases[0])?.addresses[0] as Address));
}

/**
 * Merges the operator's leases for a sender into its own lease, keeping their names and labels, so that the sender
 * gets its groups back after a reset.
 */
export function takeOver({ table, change }: LeaseTransaction, info: SenderInfo): void {
  const leases = adoptedLeasesOf(table, info);
  const first = leases.find(({ name }) => name === info.label) ?? leases[0];
  if (!first) return;
  const id = leaseIdOf(info.id, 'own');
  const own = table.leases.get(id);
  const groups = own ? [...groupsOf(own)] : [];
  for (const [leg, { group }] of info.legs.entries())
    if (group !== undefined && leases.some(({ addresses }) => addresses.includes(group)))
      groups[leg] ??= group;
  const place = (stream: Stream): Stream => ({
    ...stream,
    labels: { ...stream.labels, [LABELS.leg]: String(groups.indexOf(stream.address) + 1) },
  });
  const { labels, streams } = detailsOf(first);
  const base = own ?? { ...first, id, details: packDetails(first, { labels, streams: streams.map(place) }) };
  const lease = joined(base, own ? leases : leases.filter((each) => each !== first), place);
  const details = detailsFor(info, lease, lease, { groups: Array.from(groups) });
  for (const each of leases) change(each, undefined, 'released', BY);
  change(own, { ...lease, details }, own ? 'edited' : 'granted', BY);
}

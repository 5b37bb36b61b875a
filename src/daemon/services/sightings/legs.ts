// An NMOS sender may send its stream over two networks, as two legs with a group each. This module keeps both legs in
// one lease, even if their groups are adopted (leased because they are seen in use) one at a time.
import type { Address } from '../../../address/address.js';
import type { LeaseEngine } from '../../../leases/engine/engine.js';
import type { Row } from '../../../leases/import/adoption.js';
import type { Lease } from '../../../leases/lease.js';
import { isOfFamily, joined } from '../../../nmos/adopted-leases.js';
import { labelledSenderOf } from '../../../nmos/sender-leases.js';
import { SENDER_LABEL, type Sighting } from '../../../sightings/sighting.js';

/**
 * Returns the lease that an earlier adoption made for another leg of this row's sender. `seen` holds the sightings of
 * the row's group.
 */
export function earlierLeaseOf(leases: LeaseEngine, row: Row, seen: readonly Sighting[]): Lease | undefined {
  const sender = row.labels[SENDER_LABEL];
  if (sender === undefined) return undefined;
  return seen
    .flatMap(({ witnesses }) => witnesses)
    .flatMap(({ statement: { via, key, entries } }) => (via === 'nmos' && key === sender ? entries : []))
    .flatMap(({ address }) => leases.holderOf(address) ?? [])
    .find((lease) => labelledSenderOf(lease) === sender && isOfFamily(lease, row.address));
}

/**
 * Merges the new lease of each adopted group into the lease that the same sender already had. `earlier` maps each such
 * group to that older lease.
 */
export async function joinLegs(
  leases: LeaseEngine,
  earlier: ReadonlyMap<Address, Lease>,
  by: string,
): Promise<void> {
  if (earlier.size === 0) return;
  await leases.transact(({ table, change }) => {
    for (const [group, { id }] of earlier) {
      const [base, fresh] = [table.leases.get(id), table.leaseOf(group)];
      if (
        !base ||
        !fresh ||
        base.id === fresh.id ||
        !labelledSenderOf(base) ||
        labelledSenderOf(base) !== labelledSenderOf(fresh)
      )
        continue;
      const lease = joined(base, [fresh], (stream) =>
        stream.name === fresh.name ? { ...stream, name: base.name } : stream,
      );
      change(fresh, undefined, 'released', by);
      change(base, lease, 'edited', by);
    }
  }, false);
}

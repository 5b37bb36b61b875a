// Decides which lease each imported row goes into.
import { Buffer } from 'node:buffer';
import { type Address, familyOf } from '../../address/address.js';
import type { Work } from '../../time/slices.js';
import { DETAIL_LIMITS, detailsOf } from '../details.js';
import type { Lease } from '../lease.js';
import { add } from '../pool/pool.js';
import type { LeaseTable } from '../table/table.js';
import type { Row } from './adoption.js';
import { RelatedRows } from './related-rows.js';

/** A placement is a lease that exists (`before`) or is to be made, with the rows that go into it. */
export interface Placement {
  readonly before: Lease | undefined;
  readonly name: string | undefined;
  /** `rows` has indexes into the rows that were passed to `place`. */
  readonly rows: number[];
  /** `gained` has the groups that the import adds to the lease. */
  readonly gained: Address[];
  /**
   * `load` estimates how many streams the lease will have. It is computed only when a new group might join the lease.
   */
  load?: number;
}

/**
 * Assigns rows to leases. A leased group stays in its lease. A new group joins the lease with its name, or else the
 * lease of any related row. Related rows get a second lease only for another address family, or when the first has too
 * many streams.
 */
export function* place(rows: readonly Row[], table: LeaseTable, onlyNew: boolean): Work<Placement[]> {
  const related = yield* RelatedRows.of(rows);
  const placements: Placement[] = [];
  /**
   * Placements are keyed by lease ID, because a step of the clock may replace the table's lease objects at any moment.
   */
  const byLease = new Map<string, Placement>();
  const byName = new Map<string | undefined, Placement>();
  const byRowSet = new Map<number, Placement[]>();
  const rowsOn = new Map<Address, number>();
  const given = new Set<string>();

  const open = (index: number, before: Lease | undefined, name: string | undefined): Placement => {
    const placement = (before && byLease.get(before.id)) ?? { before, name, rows: [], gained: [] };
    if (!before || !byLease.has(before.id)) placements.push(placement);
    if (before) byLease.set(before.id, placement);
    const { name: own } = rows[index] as Row;
    if (own !== undefined && !byName.has(own)) byName.set(own, placement);
    const ofRowSet = byRowSet.get(related.ofRow(index));
    if (!ofRowSet) byRowSet.set(related.ofRow(index), [placement]);
    else if (!before) ofRowSet.unshift(placement);
    return placement;
  };
  const freeName = (name: string | undefined): string | undefined => {
    for (let count = 1; name !== undefined; count++) {
      const next = count === 1 ? name : `${name} (${count})`;
      if (Buffer.byteLength(next) > DETAIL_LIMITS.name) break;
      if (given.has(next) || table.named(next) || (count > 1 && related.ofName(next) !== undefined)) continue;
      given.add(next);
      return next;
    }
    return undefined;
  };
  const hasRoom = (placement: Placement, address: Address): boolean => {
    const { before, gained } = placement;
    placement.load ??= before ? Math.max(detailsOf(before).streams.length, placement.rows.length) : 0;
    return (
      familyOf((before?.addresses[0] ?? gained[0]) as Address) === familyOf(address) &&
      placement.load + (rowsOn.get(address) as number) <= DETAIL_LIMITS.streams
    );
  };

  const unplaced: number[] = [];
  for (const [index, { address }] of rows.entries()) {
    const holder = table.leaseOf(address);
    if (holder) open(index, holder, holder.name).rows.push(index);
    else {
      unplaced.push(index);
      add(rowsOn, address, 1);
    }
    yield;
  }
  const firstNames = new Map<number, string>();
  for (const index of unplaced) {
    const { name } = rows[index] as Row;
    const namesake = name === undefined || onlyNew ? undefined : table.named(name);
    if (namesake && namesake.client === undefined && !byName.has(name)) open(index, namesake, name);
    if (name !== undefined && !firstNames.has(related.ofRow(index)))
      firstNames.set(related.ofRow(index), name);
    yield;
  }
  const byGroup = new Map<Address, Placement>();
  for (const index of unplaced) {
    const { name, address } = rows[index] as Row;
    let placement = byGroup.get(address);
    if (!placement) {
      const own = byName.get(name);
      placement =
        own && hasRoom(own, address)
          ? own
          : byRowSet.get(related.ofRow(index))?.find((it) => hasRoom(it, address));
      placement ??= open(index, undefined, freeName(name ?? firstNames.get(related.ofRow(index))));
      placement.load = (placement.load ?? 0) + (rowsOn.get(address) as number);
      placement.gained.push(address);
      byGroup.set(address, placement);
    }
    placement.rows.push(index);
    yield;
  }
  return placements;
}

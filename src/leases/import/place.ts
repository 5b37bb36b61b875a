// Which lease each row goes into.
import { Buffer } from 'node:buffer';
import { type Address, familyOf } from '../../address/address.js';
import { DETAIL_LIMITS, detailsOf } from '../details.js';
import type { Lease } from '../lease.js';
import type { Work } from '../pace.js';
import { add } from '../pool.js';
import type { LeaseTable } from '../table.js';
import type { Row } from './adoption.js';
import { Kin } from './kin.js';

/** A lease that exists or is to be made, with its rows. */
export interface Home {
  readonly before: Lease | undefined;
  readonly name: string | undefined;
  /** Indexes. */
  readonly rows: number[];
  /** The groups that it gains. */
  readonly gained: Address[];
  /** How many streams it will have, as far as can be told; undefined until a new group asks. */
  load?: number;
}

/**
 * A group stays in the lease that has it. A new one joins the lease of its name, or else any lease that it hangs
 * together with. Only what a lease cannot hold, another family or too many streams, makes a second one.
 */
export function* place(rows: readonly Row[], table: LeaseTable, onlyNew: boolean): Work<Home[]> {
  const kin = yield* Kin.of(rows);
  const homes: Home[] = [];
  /** By ID, since a step of the clock replaces the table's leases at any moment. */
  const byLease = new Map<string, Home>();
  const byName = new Map<string | undefined, Home>();
  const byKin = new Map<number, Home[]>();
  const rowsOn = new Map<Address, number>();
  const given = new Set<string>();

  const open = (index: number, before: Lease | undefined, name: string | undefined): Home => {
    const home = (before && byLease.get(before.id)) ?? { before, name, rows: [], gained: [] };
    if (!before || !byLease.has(before.id)) homes.push(home);
    if (before) byLease.set(before.id, home);
    const { name: own } = rows[index] as Row;
    if (own !== undefined && !byName.has(own)) byName.set(own, home);
    const kindred = byKin.get(kin.ofRow(index));
    if (!kindred) byKin.set(kin.ofRow(index), [home]);
    else if (!before) kindred.unshift(home);
    return home;
  };
  const freeName = (name: string | undefined): string | undefined => {
    for (let count = 1; name !== undefined; count++) {
      const next = count === 1 ? name : `${name} (${count})`;
      if (Buffer.byteLength(next) > DETAIL_LIMITS.name) break;
      if (given.has(next) || table.named(next) || (count > 1 && kin.ofName(next) !== undefined)) continue;
      given.add(next);
      return next;
    }
    return undefined;
  };
  const hasRoom = (home: Home, address: Address): boolean => {
    const { before, gained } = home;
    home.load ??= before ? Math.max(detailsOf(before).streams.length, home.rows.length) : 0;
    return (
      familyOf((before?.addresses[0] ?? gained[0]) as Address) === familyOf(address) &&
      home.load + (rowsOn.get(address) as number) <= DETAIL_LIMITS.streams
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
    if (name !== undefined && !firstNames.has(kin.ofRow(index))) firstNames.set(kin.ofRow(index), name);
    yield;
  }
  const byGroup = new Map<Address, Home>();
  for (const index of unplaced) {
    const { name, address } = rows[index] as Row;
    let home = byGroup.get(address);
    if (!home) {
      const own = byName.get(name);
      home =
        own && hasRoom(own, address) ? own : byKin.get(kin.ofRow(index))?.find((it) => hasRoom(it, address));
      home ??= open(index, undefined, freeName(name ?? firstNames.get(kin.ofRow(index))));
      home.load = (home.load ?? 0) + (rowsOn.get(address) as number);
      home.gained.push(address);
      byGroup.set(address, home);
    }
    home.rows.push(index);
    yield;
  }
  return homes;
}

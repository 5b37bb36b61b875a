// Decides whether the lease that already has a row's group belongs to the imported file, or to somebody else. An import
// may change only its own leases, which it recognises by their present and former names.

import type { Work } from '../../time/slices.js';
import { detailsOf } from '../details.js';
import type { Lease } from '../lease.js';
import type { LeaseTable } from '../table/table.js';
import type { Row } from './adoption.js';
import type { RelatedRows } from './related-rows.js';

/**
 * The names that leases had before they were renamed, by lease ID. Undefined in a set means that the lease once had no
 * name.
 */
export type FormerNames = ReadonlyMap<string, ReadonlySet<string | undefined>>;

export class Ownership {
  former: FormerNames = new Map();
  private readonly names = new Map<Lease, ReadonlySet<string | undefined>>();

  constructor(private readonly table: LeaseTable) {}

  /**
   * Returns the IDs of leases that have a row's group but not its name. Only the history can show whether they were
   * renamed. Leases that no row names come first, as the likeliest to have been.
   */
  *leasesUnderOtherNames(rows: readonly Row[]): Work<string[]> {
    const [ids, named] = [new Set<string>(), new Set<string>()];
    for (const row of rows) {
      const holder = this.table.leaseOf(row.address);
      if (holder && holder.client === undefined) (this.has(holder, row.name) ? named : ids).add(holder.id);
      yield;
    }
    return [false, true].flatMap((isNamed) => [...ids].filter((id) => named.has(id) === isNamed));
  }

  /**
   * Returns the name that a row's stream has in a lease. Streams are renamed with their lease, so a former name in the
   * file stands for the lease's present name.
   */
  nameIn(lease: Lease, name: string | undefined): string | undefined {
    const isFormer = this.former.get(lease.id)?.has(name) && !this.has(lease, name);
    return name === undefined || isFormer ? lease.name : name;
  }

  /**
   * Returns a test of whether a row may change the lease that already has its group. It may if the row, or a related
   * row (see `RelatedRows`), has a present or former name of the lease or a name of one of its streams, or if the lease
   * is nameless and has that very stream already.
   */
  *test(rows: readonly Row[], related: RelatedRows): Work<(index: number, holder: Lease) => boolean> {
    const rowSets = new Map<string, Set<number | undefined>>();
    const rowSetsOf = (lease: Lease): Set<number | undefined> => {
      let found = rowSets.get(lease.id);
      if (!found) {
        const names = [...this.namesOf(lease), ...(this.former.get(lease.id) ?? [])];
        found = new Set(names.map((name) => (name === undefined ? undefined : related.ofName(name))));
        rowSets.set(lease.id, found);
      }
      return found;
    };
    // Only an import makes a kept lease without a name, so a nameless row may count such a lease as its own.
    for (const [index, { name, address }] of rows.entries()) {
      const holder = name === undefined ? this.table.leaseOf(address) : undefined;
      if (
        holder?.keep !== undefined &&
        (holder.name === undefined || this.former.get(holder.id)?.has(undefined))
      )
        rowSetsOf(holder).add(related.ofRow(index));
      yield;
    }
    return (index, holder) => {
      const row = rows[index] as Row;
      if (holder.client !== undefined) return false;
      if (row.name !== undefined && row.name === holder.name) return true;
      return (
        rowSetsOf(holder).has(related.ofRow(index)) || (holder.name === undefined && describes(row, holder))
      );
    };
  }

  private has(lease: Lease, name: string | undefined): boolean {
    return lease.name === name || this.namesOf(lease).has(name);
  }

  private namesOf(lease: Lease): ReadonlySet<string | undefined> {
    let names = this.names.get(lease);
    if (!names) {
      names = new Set([lease.name, ...detailsOf(lease).streams.map(({ name }) => name)]);
      this.names.set(lease, names);
    }
    return names;
  }
}

/** Whether the lease already has the row's stream with all its labels, as when an export is imported again. */
function describes({ name, address, port, source, labels }: Row, lease: Lease): boolean {
  return detailsOf(lease).streams.some(
    (stream) =>
      stream.address === address &&
      stream.name === name &&
      stream.port === port &&
      stream.source === source &&
      Object.entries(labels).every(([key, value]) => stream.labels[key] === value),
  );
}

export function holderText({ client, name, id }: Lease): string {
  if (client !== undefined) return `is leased to the MADCAP client ${client}`;
  return name === undefined
    ? `is in the lease ${id}, which has no name`
    : `is leased to ${JSON.stringify(name)}`;
}
